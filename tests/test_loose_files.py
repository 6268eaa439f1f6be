"""Files that depart from their format: read with a note where the meaning is clear, and refused where it is not."""

import csv
from datetime import datetime

import numpy as np
import pytest
import samples
import samples_published as published
import yaml
from samples import START, STATE, T, put
from support import SHARED, epochs, needs_shared

from gravflow import read_model, read_table
from gravflow.arrays import seconds
from gravflow.cli import main
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import FileError, FileNote, OtherContentError
from gravflow.formats import aod1b, c20_series, normal_points, sinex_normals, stations
from gravflow.formats.instruments import read_recording
from gravflow.formats.output import write_csv
from gravflow.formats.yaml_file import read_yaml
from gravflow.harmonics.field import C20


def read(folder, content, name="file"):
    return read_recording(put(folder, content, name))


@pytest.mark.parametrize(
    "written", ["11  1 24  0  0.0", "11  2 24  0  0.0", "11  1 23 60  0.0", "11  1 23 59 60.0", "11  2  0  0 60.0"]
)
def test_a_calendar_field_that_overflows_whether_or_not_it_was_carried(tmp_path, written):
    text = samples.sp3(t=T + 85_800).replace("11  1 24", "11  2  0").replace("11  2  0  0  0.0", written)
    recording = read(tmp_path, text)
    assert seconds(recording.series.time, START).tolist() == (T + 85_800).tolist()
    assert "overflows" in recording.notes[0]


def test_a_table_may_end_its_day_at_hour_24(tmp_path):
    text = samples.table().replace("2019-11-01T00:00:00", "2019-10-31T24:00:00").replace("T00:02:00", "T00:01:60")
    assert seconds(read(tmp_path, text).series.time, START).tolist() == T.tolist()


@pytest.mark.parametrize(("factor", "unit"), [(0.1, "m/s"), (1e-4, "km/s")])
def test_sp3_velocities_in_another_unit(tmp_path, factor, unit):
    recording = read(tmp_path, samples.sp3(state=STATE * np.repeat([1, factor], 3)))
    assert recording.series.values == pytest.approx(STATE, abs=1e-3)
    assert f"are in {unit}" in recording.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        samples.level_1b("ACC", "yaml").replace(b"num_records: 40", b"num_records: 41"),
        samples.level_1b("GNV", "binary").replace(b": 40 ", b": 39 "),
        samples.groops().replace("\n 10\n", "\n 12\n"),
        samples.groops().replace("\n 10\n", "\n 9\n"),
    ],
    ids=["ASCII", "binary", "GROOPS more", "GROOPS fewer"],
)
def test_a_count_that_is_off_is_a_note(tmp_path, content):
    recording = read(tmp_path, content)
    assert len(recording.series) == 40
    assert "but it holds 40" in recording.notes[0]


def test_aod1b_with_a_count_that_is_off(tmp_path):
    text = samples.aod1b("2019-11-01", lambda hour: np.full((2, 3, 3), 1e-10), 6).replace(": 16\n", ": 32\n")
    with pytest.warns(FileNote, match="counts 32 data sets, but it holds 16"):
        assert len(aod1b.read(put(tmp_path, text), 2)[0]) == 4


def level_1b(title, rows, variables=""):
    head = f"header:\n  dimensions:\n    num_records: {len(rows)}\n  global_attributes:\n    title: {title}\n"
    return f"{head}  variables:\n    - {variables}:\n# End of YAML header\n" + "".join(f"{row}\n" for row in rows)


RANGES = [f"{631108800 + 5 * bit} 2e5 0.25 0 0 0 2e-7 0 0 3e-8 0 700 650 700 650 {1 << bit:08b}" for bit in range(8)]


@pytest.mark.parametrize(("title", "product"), [("K-Band Ranging", "KBR"), ("Laser Ranging Interferometer", "LRI")])
def test_ranging_products_and_their_flags(tmp_path, title, product):
    recording = read(tmp_path, level_1b(f"GRACE-FO Level-1B {title} Data", RANGES, "biased_range"))
    assert recording.format == f"Level-1B {product}1B, ASCII"
    assert np.flatnonzero(~recording.series.measured).tolist() == [1, 4, 6, 7]


def test_mass_of_the_gas_alone_and_a_day_without_firings(tmp_path):
    recording = read(tmp_path, level_1b("Mass Data", ["631112399 990452 G C 00000000 11000000 15.25 15.5"], "mass_thr"))
    assert (recording.gas_only, recording.series.values.tolist()) == (True, [[30.75]])
    assert len(read(tmp_path, level_1b("Thruster Data", [], "on_time")).series) == 0


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (level_1b("GRACE-FO Level-1A Accelerometer Data", ["1 2"], "lin_accl_x"), "file"),
        (level_1b("GRACE-FO Level-1B Data", ["631108800 C 1 1 0 0 0 0 00000000"], "quatangle"), "QSA1B_2020-01-01.txt"),
        (samples.groops(-4, np.ones((len(T), 3))), "file"),
    ],
    ids=["Level-1A", "alignment", "GROOPS vector"],
)
def test_an_unknown_product_is_not_taken_for_a_known_one(tmp_path, content, name):
    with pytest.raises(OtherContentError) as refusal:
        read(tmp_path, content, name)
    assert "again" not in str(refusal.value)


def test_models_whose_order_is_below_their_degree(tmp_path):
    rows = "".join(f"GRCOF2 {n} {m} 1E-07 0 0 0\n" for n in range(2, 6) for m in range(min(n, 2) + 1))
    head = samples.gsm(yaml=False).partition("GRCOF2")[0]
    declared = read_model(put(tmp_path, head.replace("3    3", "5    2") + rows))
    assert (declared.max_degree, declared.assumptions) == (5, ("the orders above 2 are absent, and taken as zero",))
    assert (
        read_model(put(tmp_path, rows.replace("GRCOF2", "").replace("1E", "1.0E").replace(" 0 0 0", " 0.0"))).max_degree
        == 5
    )
    with pytest.raises(FileError, match="cut short"):
        read_model(put(tmp_path, head.replace("3    3", "5    5") + rows))


def test_a_model_with_fewer_degrees_than_declared_gets_a_note(tmp_path):
    model = read_model(put(tmp_path, samples.icgem().replace("max_degree 3", "max_degree 4")))
    assert model.assumptions == ("its header declares degree 4, but it goes to 3",)


def test_shm_with_rates(tmp_path):
    path = put(tmp_path, samples.gsm(yaml=False) + "GRDOTA 2 0 1.2E-11 0 0 0 19970101 nnnn\n")
    assert read_model(path, epoch="2007-01-01T12:00").coefficients[C20] == pytest.approx(2e-7 + 1.2e-10, abs=1e-16)
    with pytest.raises(FileError, match="varies in time"):
        read_model(path)
    with pytest.raises(FileError, match="GCOS1A is not known"):
        read_model(put(tmp_path, samples.gsm(yaml=False) + "GCOS1A 2 0 1E-11 0 0 0\n"))


@pytest.mark.parametrize(("c20", "system"), [("-0.484169317D-03", "zero_tide"), ("-0.484165144D-03", "tide_free")])
def test_a_headerless_model_has_the_tide_system_of_its_c20(tmp_path, c20, system):
    assert read_model(put(tmp_path, samples.nga().replace("0.20E-06", c20))).tide_system == system


def test_the_older_notes_on_c20(tmp_path):
    rows = "".join(f"{day}.0 2002.2 {value} 0.1 0.4\n" for day, value in ((52365, -4.8416e-4), (52395, -4.8417e-4)))
    like = read_model("EGM2008", 2).in_tide_system("zero_tide")
    series = c20_series.read(put(tmp_path, f"TITLE: Technical Note 07\nPRODUCT:\n{rows}"), like)
    assert series.over(["2002-04-30"]) == pytest.approx((-4.8416e-4, 4e-11), abs=1e-13)
    assert series.over(["2002-05-31"]) == pytest.approx((-4.8417e-4, 4e-11), abs=1e-13)
    assert series.over(["2002-06-01"]) is None


@pytest.mark.parametrize("layout", [2014, 2020])
def test_c04_gives_what_finals_does(tmp_path, layout):
    paths = put(tmp_path, published.c04(layout), "c04"), put(tmp_path, published.finals(), "finals")
    c04, finals = (EarthOrientation(False, str(path)).at(epochs(T)) for path in paths)
    assert c04 == pytest.approx(finals, abs=1e-15)
    assert np.degrees(c04[0, [0, 3, 4]]) * 3600 == pytest.approx([0.0766, 2e-4, -1e-4])


def test_the_iers_s_two_real_series_agree():
    finals, time = EarthOrientation(False), epochs(86400 * np.arange(100))
    difference = EarthOrientation(False, str(finals.file.with_name("eopc04.1962-now"))).at(time) - finals.at(time)
    assert 0 < np.median(np.abs(6.4e6 * difference * [1, 1, 7.3e-5, 1, 1]), axis=0).max() < 0.01  # m


@pytest.mark.parametrize("content", [published.finals(-107), published.c04(title="dPsi")], ids=["finals", "C04"])
def test_the_iau_1980_series_is_refused(tmp_path, content):
    with pytest.raises(FileError, match="IAU 1980"):
        EarthOrientation(path=str(put(tmp_path, content))).at(epochs(T))


@pytest.mark.parametrize(("old", "new"), [("%=SNX", "=SNX"), ("* a comment", "CODE PT_ UNIT T"), ("%ENDSNX\n", "")])
def test_sinex_without_its_marks(tmp_path, old, new):
    expected = stations.read_instructions(put(tmp_path, samples.handling()))
    with pytest.warns(FileNote):
        assert stations.read_instructions(put(tmp_path, samples.handling().replace(old, new))) == expected


@pytest.mark.parametrize("values", ["2.000   0.100    1.0000", "2.000            1.0000"])
def test_a_time_bias_drifts_about_the_middle_of_its_span(tmp_path, values):
    text = samples.sinex(MODEL_TIME_BIAS=[f"7090 -- ---- A 19:001:00000 19:011:00000 T        {values}  us"])
    (bias,) = stations.read_instructions(put(tmp_path, text))
    assert bias.value_at(np.array([bias.start, bias.end])) == pytest.approx([-3e-6, 7e-6])


def test_crd_passes_without_their_end_record(tmp_path):
    one = samples.crd().replace("H8\nH9\n", "")
    points, notes = normal_points.read(put(tmp_path, one + one.replace("7840", "7090")))
    assert (points["station"].tolist(), notes) == ([7840] * 4 + [7090] * 4, ["2 passes lack their end record H8"])
    with pytest.raises(FileError, match="cut short"):
        normal_points.read(put(tmp_path, one[:-3]))


@pytest.mark.parametrize("row", [",-,-,-,-,-,-", "-,m,m,m,-,-,-", "GPS,[m],[m],[m],m/s,m/s,m/s"])
def test_a_row_of_units_may_have_dashes(tmp_path, row):
    assert read(tmp_path, samples.table().replace("vz\n", f"vz\n{row}\n")).series.values == pytest.approx(STATE)


@pytest.mark.parametrize("blank", ["\t", "\xa0\xa0"])
def test_a_config_with_tabs_or_no_break_spaces(tmp_path, blank):
    text = "datasets:\n_mine:\n__orbit:_a\xa0b.csv_# the orbit\n__list: [1,_2]\nend:_3_\n"
    expected = yaml.safe_load(text.replace("_", "  "))
    assert read_yaml(put(tmp_path, text.replace("_", blank))) == expected


def test_what_we_write_stays_text_and_within_its_columns(tmp_path):
    write_csv(tmp_path / "table.csv", ["=name", "value"], [["=1+1", -1.5], ["@cmd", True]])
    rows = list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))
    assert rows == [["'=name", "value"], ["'=1+1", "-1.5"], ["'@cmd", "true"]]
    values = np.array([-1e-6, -0.0, -1e-120, 1.0, 2.0])
    normals = sinex_normals.SinexNormals(
        "2019-11-01", "2019-11-02", np.arange(4, 9), {}, values, values, {}, sinex_normals.Constants()
    )
    rows = (row[:length] for length, row in enumerate(np.outer(values, values), 1))
    sinex_normals.write(tmp_path / "out.snx", normals, rows, -np.ones(5), -np.zeros(5), [])
    assert max(map(len, (tmp_path / "out.snx").read_text().splitlines())) == 80


DESCRIBED = {
    "2019-10-24 to 2019-11-09": published.finals(),
    "IERS C04": published.c04(),
    "2 values of C20": samples.technical_note(),
    "ocean loading at 1 sites": samples.blq(),
    "F10.7 70": "DATATYPE CssiSpaceWeather\n" + f"{'2019 11 01':<78}   5{'':30}  70.0  69.0\n",
    "1 of code R": samples.handling(),
    "12.5 kg": "mass: 12.5\nalong_track: x\nnadir: z\npanels:\n- {area: 1, normal: [1, 0, 0], visible: {specular: 0}}",
    "from 2018-01-01 until 2023-01-01": samples.icgem("gfct 2 0 -4e-4 0 0 0 20180101 20230101\n", "format icgem2.0\n"),
    "inner/b.sp3": published.archive({"a.sp3": samples.sp3(), "inner/b.sp3": samples.sp3(), "README": "Hello"}),
}


@pytest.mark.parametrize("expected", DESCRIBED)
def test_inspect_describes_what_a_config_can_name(tmp_path, capsys, expected):
    assert main(["inspect", str(put(tmp_path, DESCRIBED[expected]))]) == 0
    assert expected in capsys.readouterr().out


def test_inspect_takes_the_settings_that_messages_suggest(tmp_path, capsys):
    text = samples.table(
        "Epoch,X1,y,z,vx,vy,vz", lambda t: f"01/11/2019 {str(t)[11:19]}", STATE / np.repeat([1, 1e3], 3)
    )
    flags = ["--columns", "time_utc=Epoch,x=X1", "--time-format", "%d/%m/%Y %H:%M:%S", "--velocity-units", "km/s"]
    assert main(["inspect", str(put(tmp_path, text)), *flags, "--encoding", "cp1252"]) == 0
    assert "2019-11-01T00:00:18" in capsys.readouterr().out
    assert main(["inspect", str(put(tmp_path, samples.sp3(satellites=("L47", "L48")))), "--satellite-id", "L48"]) == 0
    assert "L47" not in capsys.readouterr().out


@pytest.mark.parametrize("start", [b"\x89PNG\r\n\x1a\n\0\0\0", b"\xcd\xf3\x00\x01\x00\x00\xff\xff", b"time,x\n"])
def test_a_binary_file_gets_one_printable_line(tmp_path, capsys, start):
    assert main(["inspect", str(put(tmp_path, start + bytes(range(256)) * 9))]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable()
    assert "binary" in line


@needs_shared
@pytest.mark.filterwarnings("ignore::gravflow.errors.FileNote")
def test_the_files_that_once_gave_trouble():
    def table(pattern):
        return read_table(next((SHARED / "trouble").glob(pattern)), datetime(2020, 1, 1))

    assert table("*OrbitCovariance*").cxx.iloc[0] == pytest.approx(1.583e-5, abs=1e-8)
    assert table("covariances.sp3")[["cxx", "cyy", "czz"]].iloc[0].tolist() == pytest.approx([2.5e-5, 3.6e-5, 4.9e-5])
    for name, count, first in (("version-k.sp3", 10, "00:00:00"), ("*.KIN", 6, "00:00:00"), ("*.oem", 6, "00:00:18")):
        assert (len(table(name)), str(table(name).index[0])) == (count, f"2020-01-01 {first}")
        assert table(name).x.iloc[0] == pytest.approx(6544054.9505, abs=6e-4)
    assert (table("version-k.sp3").cxx.iloc[0], table("*.oem").attrs["frame"]) == (pytest.approx(5.1e-3**2), "gcrf")
    assert str(table("hour-24.sp3").index[3]) == "2016-07-07 00:00:17"
    assert np.linalg.norm(table("velocity*")[["vx", "vy", "vz"]].iloc[0]) == pytest.approx(7630, abs=15)
    assert (table("headerless*").attrs["tide_system"], len(table("order-below*"))) == ("zero_tide", 25)
    assert table("valid-from*").value.iloc[C20] == pytest.approx(-4.84165e-4 + 2e-11, abs=1e-13)
    assert (table("MAS1B*").gas_mass.iloc[0], len(table("ACT1B*"))) == (pytest.approx(30.4938, abs=1e-4), 59)
    assert np.flatnonzero(table("KBR1B*")["flags"]).tolist() == [1, 4, 6, 7]
    assert not table("*flag-2.DBL")["flags"].any()
    assert np.argwhere(table("*flag-xz.DBL").isna()).tolist() == [[9, 4]]
    assert (len(table("PSO.TGZ")), table("*first-line.snx").value.tolist()) == (5, pytest.approx([0.0039, 0.0024]))
    assert table("*drift.snx")[["value", "rate"]].iloc[0].tolist() == pytest.approx([2e-6, 1e-6])
    for name, cause in (("finals.all", "IAU 1980"), ("unknown-binary.dat", "binary")):
        with pytest.raises(FileError, match=cause):
            table(name)
