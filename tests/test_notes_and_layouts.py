"""Technical notes, GIA tables and periods as their producers write them, and other files that bend their formats."""

import pickle
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import samples
import samples_published as published
from samples import put
from support import DATA, needs_shared, plan_of

from gravflow import read_model
from gravflow.errors import ConfigError, EmptyProductError, FileError, OtherContentError, collected_notes
from gravflow.formats import c20_series, calendar, centre_of_mass, degree_one, gia, tides
from gravflow.formats.catalogue import Kind, identify
from gravflow.formats.coefficient_series import CoefficientSeries, Row
from gravflow.formats.instruments import read_recording
from gravflow.formats.periods import Period, period_of
from gravflow.harmonics.field import index_of

LIKE = read_model("EGM2008", 2).in_tide_system("zero_tide")
SPANS = {  # of TN-13, by the month that each goes by
    "2004-01": ("2004-01-01", "2004-01-14"),
    "2011-10": ("2011-10-01", "2011-11-01"),
    "2011-11": ("2011-10-16", "2011-11-16"),
    "2012-03": ("2012-03-01", "2012-04-01"),
    "2012-04": ("2012-03-20", "2012-04-19"),
    "2015-04": ("2015-04-01", "2015-05-01"),
    "2015-05": ("2015-04-12", "2015-05-12"),
    "2017-01": ("2017-01-07", "2017-02-04"),
    "2017-03": ("2017-03-17", "2017-04-15"),
    "2017-04": ("2017-04-10", "2017-05-09"),
    "2018-10": ("2018-10-22", "2018-11-10"),
    "2018-11": ("2018-11-01", "2018-12-01"),
}


def days(start, stop):
    return np.arange(start, stop, dtype="datetime64[D]").astype(str).tolist()


def month(name):
    return days(np.datetime64(name), np.datetime64(name) + 1)


def series_of(spans):
    return CoefficientSeries.of([Row(*np.array(span, "M8[D]"), float(row), 1.0) for row, span in enumerate(spans)])


def test_a_month_takes_its_own_row_however_short():
    series = series_of(SPANS.values())
    assert [series.over(month(name)) for name in SPANS] == [(row, 1) for row in range(len(SPANS))]
    assert series.over(days("2011-10-17", "2011-11-17")) == (2, 1)
    assert series.over(month("2017-02")) is None
    assert series_of([("2020-01-05", "2020-01-12")]).over(month("2020-01")) is None


@needs_shared
def test_every_row_of_the_real_notes_is_one_month_s():
    notes = [degree_one.read(DATA / "monthly/TN-13_GEOC_CSR_RL0602.txt")[2]]
    notes.append(c20_series.read(DATA / "lageos/c20/TN-14_C30_C20_SLR_GSFC.txt", LIKE))
    for series in notes:
        found = [series.over(month(name)) for name in np.arange("2002-01", "2027-01", dtype="M8[M]")]
        assert [value for value, _ in filter(None, found)] == series.values.tolist()


@pytest.mark.parametrize(
    ("name", "head", "last_day"),
    [
        ("HUST-Grace2020-n60-201001.gfc", "", 31),
        ("Grace2016-12_2010-01-n60.gfc", "", 31),
        ("IGG_2010_01_v20230512.gfc", "", 31),
        ("a_2010-01-01-2010-01-20_x.gfc", "", 20),
        ("a_20100101_20100201.gfc", "", 31),
        ("a_2010001_2010020.gfc", "", 20),
        ("ITSG-Grace2018_Kalman_n40_2010-01-01.gfc", "", 1),
        ("a_2010_01_01.gfc", "", 1),
        ("a_2011-05.gfc", "time_period_of_data   MJD 55197 to 55216", 20),
        ("a.gfc", "time_period_of_data: 55197.0 - 55228.0 (MJD)", 31),
        ("a.gfc", "time_period_of_data 2010-01-01 to 2010-01-20", 20),
    ],
)
def test_periods_as_the_centres_write_them(tmp_path, name, head, last_day):
    assert period_of(put(tmp_path, f"a model\n{head}\n", name)) == Period(date(2010, 1, 1), date(2010, 1, last_day))


@pytest.mark.parametrize("name", ["ITSG-Grace2018_10.gfc", "EGM2008_120.gfc", "GOCO_v20190101.gfc"])
def test_a_release_is_no_period(tmp_path, name):
    assert period_of(put(tmp_path, "a model\n", name)) is None


@pytest.mark.parametrize("mark", [" * (17 Oct to 16 Nov)", "*", " *2", " see below"])
def test_a_marked_row_of_tn_07_is_read_and_a_bad_one_is_named(tmp_path, mark):
    text = "PRODUCT:\n55835.0 2011.7 -4.8416E-04 -0.3 0.3\n55851.0 2011.8 -4.8417E-04 -1.3 0.4{}\n"
    text = text.format(mark) + "55896.0 2011.9 -4.8418E-04 -0.5 0.3\n* a short month\n"
    series = c20_series.read(put(tmp_path, text), LIKE)
    assert series.over(month("2011-11")) == pytest.approx((-4.8417e-4, 4e-11), abs=1e-13)
    for sound, damaged in ((" -1.3", ""), ("-4.8417E-04", "-4.8417E-03"), ("55851.0", "5585l.0")):
        with pytest.raises(FileError, match="line 3"):
            c20_series.read(put(tmp_path, text.replace(sound, damaged).replace("see below", "")), LIKE)


def test_swenson_s_degree_one_with_touching_fields(tmp_path):
    rows = [
        "201001    1    0-0.100000000000E-09 0.000000000000E-10 0.3000E-10 0.3000E-10 20100101.0000 20100131.2359\n",
        "201001    1    1-0.200000000000E-09-0.100000000000E-10 0.3000E-10 0.4000E-10 20100101.0000 20100131.2359\n",
    ]
    path = put(tmp_path, "'(a6,2i5,2E19.12,2E11.4,2f14.4)'\n" + "".join(2 * rows))
    assert identify(path) is Kind.DEGREE_ONE
    found = {index: series.over(["2010-01-31"]) for index, series in degree_one.read(path).items()}
    assert found == {1: (-1e-11, 4e-11), 2: (-1e-10, 3e-11), 3: (-2e-10, 3e-11)}
    with pytest.raises(FileError, match=r"line 3: .* twice"):
        degree_one.read(put(tmp_path, "".join(rows) + rows[0].replace("-0.1", "-0.5")))


@pytest.mark.parametrize(
    "text",
    [
        "2018 model\nl m rate\n2 -2 -2e-12\n2 -1 -1e-12\n2 0 5e-12\n2 1 4e-12\n2 2 3e-12\n",
        "degree,order,C,S\n2,0,5e-12,0\n2,1,4e-12,-1e-12\n2,1,4e-12,-1e-12\n2,2,3e-12,-2e-12\n",
        "2.0e+00 0.0e+00 5.0D-12 0.0\n2.0e+00 1.0e+00 4.0D-12-1.0D-12\n2.0e+00 2.0e+00 3.0D-12-2.0D-12\n",
    ],
)
def test_layouts_of_gia_rates(tmp_path, text):
    path = put(tmp_path, text)
    assert identify(path) is Kind.GIA_RATES
    rates = gia.read(path, 60)
    assert [rates[index_of(2, order)] for order in range(-2, 3)] == [-2e-12, -1e-12, 5e-12, 4e-12, 3e-12]
    with pytest.raises(FileError, match="cut short"):
        gia.read(put(tmp_path, "".join(text.splitlines(keepends=True)[:-1])), 60)


def test_aod1b_is_not_taken_for_gia_rates(tmp_path):
    header = "PRODUCER AGENCY : GFZ\nFILE TYPE ipAOD1BF : 999\nEND OF HEADER\n"
    rows = "DATA SET 01: 6 COEFFICIENTS FOR 2019-11-01 00:00:00 OF TYPE glo\n2 0 1.0E-11 0.0\n"
    assert gia.recognises(header + rows)
    assert identify(put(tmp_path, header + rows)) is Kind.AOD1B


@pytest.mark.parametrize(
    ("name", "wave"),
    [
        ("TiME22_5A0.555_s5_cos.gfc", (5, 5, -5, 0, 0, 0)),
        ("TiME22_6BZ.555_cos.gfc", (6, 6, -6, 0, 0, 0)),
        ("a_8dx.555_cos.gfc", (8, 8, -8, 0, 0, 0)),
        ("EOT_11a.2N2.cos.gfc", (2, -2, 0, 2, 0, 0)),
        ("eot11a.255.555.cos.gfc", (2, 0, 0, 0, 0, 0)),
    ],
)
def test_a_doodson_number_may_have_letters(tmp_path, name, wave):
    head = "begin_of_head\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 2\nend_of_head\n"
    text = head + "".join(f"gfc 2 {order} 1e-11 0\n" for order in range(3))
    assert list(tides.read_parts(put(tmp_path, text, name), 2)) == [(wave, 0)]
    with pytest.raises(FileError, match="which tide") as refusal:
        tides.read_parts(put(tmp_path, text, "a_xy9_cos.gfc"), 2)
    assert not isinstance(refusal.value, OtherContentError)  # which an archive would pass over


@pytest.mark.parametrize(
    "fields", [(2022, 1, 0, 0, 0, 0), (2022, 0, 31, 0, 0, 0), (2021, 12, 31, 1, -1, 0), (2021, 12, 31, 0, 1, -1)]
)
def test_a_calendar_field_below_its_range_borrows(fields):
    before = (2021, 12, 30, 23, 58, 0)
    time, notes = calendar.epochs(Path("a"), np.array([before, fields], float), "gps")
    assert time[1] == np.datetime64("2021-12-31") + np.timedelta64(np.dot(fields[3:], [3600, 60, 1]), "s")
    assert "below its range" in notes[0]
    with pytest.raises(FileError, match="no date"):
        calendar.epochs(Path("a"), np.array([(2022, 1, 15, 0, 0, 0), fields], float), "gps")


@pytest.mark.parametrize("flag", "KS")
@pytest.mark.parametrize("cofactors", [" 250000.00000" * 3 + "-200000.00000" * 3, "*" * 39 + "  20000.00000" * 3])
def test_kin_fields_that_touch_or_overflow(tmp_path, flag, cofactors):
    lines = published.kin().splitlines()
    lines[-2] = f"{lines[-2].partition(' K ')[0]} {flag}   {cofactors}"
    series = read_recording(put(tmp_path, "\n".join(lines) + "\n")).series
    assert len(series) == len(samples.T)
    assert series.measured[-2] == (flag == "K")
    assert series.values[-2] == pytest.approx(samples.STATE[-2, :3], abs=1e-3)
    ratio = series.extras["covariance"][-2, 3] / series.extras["covariance"][-2, 5]
    assert ratio == 1


def test_the_older_centre_of_mass_table(tmp_path):
    rows = "7090 01 01 2000 31 12 2050 200  MCP  CSM 3.0   5  10 250 244 247  1\n"
    rows += "7090 01 01 2010 31 12 2050  10 CSPAD  CS 2.5   3   9102310091016  2\n"
    with collected_notes() as notes:
        table = centre_of_mass.read(put(tmp_path, f"Stn start end\n{rows}"))
    assert [row.offset for row in table] == pytest.approx([0.247, 1.016])
    assert np.isnan(table[0].wavelength)
    assert "7090 have two offsets" in notes[0]


def test_a_repeated_row_counts_once(tmp_path):
    text = samples.icgem()
    plain = read_model(put(tmp_path, text))
    repeated = read_model(put(tmp_path, text + text.splitlines(keepends=True)[-1]))
    assert np.array_equal(repeated.coefficients, plain.coefficients)
    assert "1 rows are repeated" in repeated.assumptions[0]


@pytest.mark.parametrize("line", ["    normalization : unnormalized", "SHM     3    3 1.00 unnormalized exclusive"])
def test_an_unnormalized_level_2_file_is_refused(tmp_path, line):
    with pytest.raises(FileError, match="unnormalized"):
        read_model(put(tmp_path, f"{line}\n{samples.gsm()}"))


def test_an_oem_with_accelerations_on_some_lines(tmp_path):
    lines = published.oem().strip().splitlines()
    plain = read_recording(put(tmp_path, "\n".join(lines))).series
    lines[-3] += " 0.001 0.002 0.003"
    assert np.array_equal(read_recording(put(tmp_path, "\n".join(lines))).series.values, plain.values)


def test_an_orbit_without_epochs_is_skipped_only_where_others_cover_its_days(tmp_path):
    whole = samples.sp3()
    header = whole.partition("\n*")[0] + "\nEOF\n"
    with pytest.raises(EmptyProductError, match="another version") as refusal:
        read_recording(put(tmp_path, header, "empty.sp3"))
    assert pickle.loads(pickle.dumps(refusal.value)).days == ("2019-11-01",)
    put(tmp_path, whole, "whole.sp3")
    dataset = {"method": "energy", "satellite": "swarm", "orbit": f"{tmp_path}/*.sp3"}
    config = {"output": str(tmp_path / "out"), "start": "2019-11-01", "end": "2019-11-02", "max_degree": 4}
    config["datasets"] = {"a": dataset}
    assert any("empty.sp3" in warning and "skipped" in warning for warning in plan_of(config).warnings)
    put(tmp_path, header.replace("2019 11  1", "2019 11  2"), "empty.sp3")
    with pytest.raises(ConfigError, match="holds no positions"):
        plan_of(config)
