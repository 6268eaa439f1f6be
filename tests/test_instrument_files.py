import gzip
import io
import zipfile

import ncompress
import numpy as np
import pytest
import samples
from samples import START, STATE, T, put
from scipy.spatial.transform import Rotation
from support import DATA, long_case, needs_shared

from gravflow.arrays import duration, norm
from gravflow.earth.frames import orbit_to_itrf
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import FileError
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import ReadOptions
from gravflow.preprocess.merging import merge
from gravflow.rotations import quaternion_to_matrix
from gravflow.series import Flag

TIME = START + duration(T)


def read(folder, content, **options):
    return read_recording(put(folder, content), None, ReadOptions(**options))


def zipped(content, names=("inner",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


ORBITS = {
    "sp3": samples.sp3().encode(),
    "table": samples.table().encode(),
    "sentinel": samples.sentinel().encode(),
    **{form: samples.level_1b("GNV", form) for form in ("binary", "ascii", "yaml")},
}


def compressed(content):
    """pytest holds its parameters until exit, and ncompress would report its own function as leaked."""
    return ncompress.compress(content)


PACKERS = {"plain": bytes, "gzip": gzip.compress, "zip": zipped, "compress": compressed}


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("form", ORBITS)
def test_every_orbit_format_is_recognised_in_every_wrapping(tmp_path, form, packer):
    recording = read(tmp_path, PACKERS[packer](ORBITS[form]))
    assert (recording.kind, recording.frame) == ("orbit", "itrf")
    assert (recording.series.time == TIME).all()
    assert np.abs(recording.series.values - STATE).max() < 6e-5  # SP3's seven decimals of a kilometre


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("form", ["sp3", "sentinel", "binary", "ascii", "yaml"])
def test_a_truncated_download_is_refused(tmp_path, form, packer):
    whole = PACKERS[packer](ORBITS[form])
    with pytest.raises(FileError, match=r"cut short|middle of a record"):
        read(tmp_path, whole[: len(whole) * 2 // 3])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><html>Please log in</html>", "web page"),
        (b"just some words\n", "not recognised"),
        (zipped(b"x", ("a", "b")), "holds 2 files"),
        (samples.sentinel().replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "document type"),
        (samples.level_1b("GNV", "ascii").replace(b"ipGNV", b"ipAHK"), "product AHK"),
    ],
)
def test_what_is_not_data_is_named(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read(tmp_path, content)


def test_a_file_under_the_wrong_key_is_named(tmp_path):
    with pytest.raises(FileError, match="holds orbit data, but is listed under `attitude`"):
        read_recording(put(tmp_path, samples.sp3()), "attitude")


def test_sp3_fields_that_touch(tmp_path):
    assert any(line[0] == "V" and len(line[:46].split()) < 4 for line in samples.sp3(state=-STATE).splitlines())
    assert read(tmp_path, samples.sp3(state=-STATE)).series.values[:, 3:] == pytest.approx(-STATE[:, 3:], abs=1e-8)


def test_sp3_without_velocities(tmp_path):
    assert read(tmp_path, samples.sp3(velocities=False)).series.values.shape == (len(T), 3)


@pytest.mark.parametrize("marker", ["      0.000000" * 3, " 999999.999999" * 3])
def test_sp3_missing_values(tmp_path, marker):
    lines = samples.sp3().split("\n")
    lines[10] = "PL47" + marker
    assert np.flatnonzero(np.isnan(read(tmp_path, "\n".join(lines)).series.values[:, 0])).tolist() == [1]


def test_sp3_seconds_field_of_60(tmp_path):
    text = samples.sp3().replace(" 0  1  0.00000000", " 0  0 60.00000000")
    assert "60.0000" in text
    assert (read(tmp_path, text).series.time == TIME).all()


@pytest.mark.parametrize(("system", "shift"), [("GPS", 0), ("UTC", 18), ("TAI", -19), ("BDT", 14), ("ccc", 0)])
def test_sp3_time_systems(tmp_path, system, shift):
    assert read(tmp_path, samples.sp3(system)).series.time[0] == START + duration(shift)


@pytest.mark.parametrize("count", [7, 9999])
def test_sp3_wrong_epoch_count_is_noted(tmp_path, count):
    recording = read(tmp_path, samples.sp3(count=count))
    assert len(recording.series) == len(T)
    assert f"counts {count} epochs" in recording.notes[0]


def test_sp3_with_several_satellites_some_absent(tmp_path):
    lines = samples.sp3(satellites=("L47", "L48"), velocities=False).split("\n")
    del lines[11]
    with pytest.raises(FileError, match=r"(?s)L47, L48.*satellite_id"):
        read(tmp_path, "\n".join(lines))
    series = read(tmp_path, "\n".join(lines), satellite_id="L48").series
    assert (series.time == np.delete(TIME, 1)).all()
    assert series.values == pytest.approx(np.delete(STATE[:, :3], 1, axis=0) + 1000, abs=1e-4)


def test_sp3_arcs_that_overlap_hand_over_in_the_middle(tmp_path):
    first = read(tmp_path, samples.sp3(state=STATE[:30], t=T[:30])).series
    second = read(tmp_path, samples.sp3(state=STATE[20:] + np.repeat([0.05, 0], 3), t=T[20:])).series
    merged = merge([second, first])
    kept = merged[merged.measured]
    assert (kept.time == TIME).all()
    assert merged.has(Flag.DUPLICATE).sum() == 10
    assert np.flatnonzero(kept.has(Flag.NEW_ARC)).tolist() == [25]
    assert ((kept.values[:, 0] - STATE[:, 0] > 0.04) == (np.arange(len(T)) >= 25)).all()


@pytest.mark.parametrize("form", ["binary", "ascii", "yaml"])
def test_level_1b_products(tmp_path, form):
    found = {product: read(tmp_path, samples.level_1b(product, form)).series for product in samples.LAYOUTS}
    assert found["ACC"].values[0].tolist() == [1e-7, 2e-7, 3e-7]
    assert found["KBR"].values[0, 0] == pytest.approx(0.5 + 1e-6 + 2e-8, abs=1e-15)
    assert np.flatnonzero(~found["KBR"].measured).tolist() == [3]
    assert found["MAS"].values[0, 0] == 590.5
    assert found["THR"].time[5] == TIME[5] + duration(0.25)
    assert np.argwhere(found["THR"].values).tolist() == [[5, 1]]
    assert found["THR"].values.max() == 90
    turn = Rotation.from_quat([0.8, 0, 0, 0.6], scalar_first=True).inv().as_matrix()
    assert quaternion_to_matrix(found["SCA"].values) == pytest.approx(np.tile(turn, (len(T), 1, 1)))


def test_groops_orbit_keeps_its_nanoseconds_and_drops_zero_velocities(tmp_path):
    recording = read(tmp_path, samples.groops(nanoseconds=137))
    assert (recording.frame, recording.series.values.shape[1]) == ("gcrf", 3)
    assert (recording.series.time == TIME + np.timedelta64(137, "ns")).all()
    fixed = orbit_to_itrf(recording.series, EarthOrientation())
    assert norm(fixed.values) == pytest.approx(6978e3)
    assert np.degrees(np.arctan2(fixed.values[0, 1], fixed.values[0, 0])) == pytest.approx(
        -39.66, abs=0.05
    )  # the rotation angle


@pytest.mark.parametrize(
    ("code", "kind", "row"), [(-7, "attitude", [0.8, 0, 0.6, 0]), (-8, "accelerometer", [1e-8, 2e-8, 3e-8])]
)
def test_groops_attitude_and_accelerations(tmp_path, code, kind, row):
    recording = read(tmp_path, samples.groops(code, np.tile(row, (len(T), 1))))
    assert (recording.kind, recording.series.values[-1].tolist()) == (kind, row)


@needs_shared
@pytest.mark.parametrize(
    "product", ["ACC1B_2003-09-14_A", "GNV1B_2003-09-14_A", "KBR1B_2003-09-14_X", "SCA1B_2003-09-14_A"]
)
def test_real_binary_and_ascii_twins_agree(product):
    binary, text = (
        read_recording(DATA / f"formats/grace-l1b/{product}_00.{ending}").series for ending in ("dat", "asc")
    )
    assert (binary.time == text.time).all()
    assert (binary.flags == text.flags).all()
    assert binary.values == pytest.approx(text.values, rel=1e-14)


@needs_shared
@pytest.mark.parametrize("files_of_a_series", [2, long_case(None)], ids=["the first of each series", "all"])
def test_every_real_orbit_obeys_the_equation_of_motion(files_of_a_series):
    """The energy from positions and velocities stays level, which wrong units, columns or epochs would spoil."""
    patterns = ["formats/orbits/*.sp3", "formats/orbits/*.EOF", "grace*/GNV*"]
    paths = [path for pattern in patterns for path in DATA.glob(pattern)]
    series = [sorted(DATA.glob(pattern)) for pattern in ("lageos/orbits/*", "swarm*/*")]
    assert len(paths) + sum(map(len, series)) > 60
    paths += [path for files in series for path in files[:files_of_a_series]]
    for path in paths:
        r, v = np.hsplit(read_recording(path, "orbit").series.values, 2)
        oblate = 1 - 1.0826e-3 * (6378136.3 / norm(r)) ** 2 * (1.5 * (r[:, 2] / norm(r)) ** 2 - 0.5)
        energy = norm(v) ** 2 / 2 - 3.986004415e14 / norm(r) * oblate - (7.292115e-5 * norm(r[:, :2])) ** 2 / 2
        assert energy.std() < 500, path


@needs_shared
def test_the_real_sp3_that_was_cut_off():
    path = next(DATA.glob("formats/orbits/GO_CONS*"))
    recording = read_recording(path)
    assert recording.series.values[0] == pytest.approx(
        [-5073646.454, 1584258.837, 3910342.399, -3916.1132115, 2784.5961147, -6195.1734999]
    )
    assert "counts 10800 epochs" in recording.notes[0]


@needs_shared
def test_the_real_grace_day_is_consistent_across_its_products():
    day = {path.name[:3] + path.name[17]: read_recording(path).series for path in DATA.glob("grace-2014-01-15/*")}
    assert len(day) == 9
    a, b, ranging = day["GNVA"], day["GNVB"], day["KBRX"]
    apart = (a.values - b.values)[np.searchsorted(a.time, ranging.time)]
    rate = (apart[:, :3] * apart[:, 3:]).sum(axis=1) / norm(apart[:, :3])
    assert np.std(rate - ranging.values[:, 0]) < 1e-4
    stars = day["SCAA"][::100]
    up = EarthRotation.at(stars.time, EarthOrientation()).to_gcrf(a.values[np.searchsorted(a.time, stars.time), :3])
    assert ((quaternion_to_matrix(stars.values)[:, 2] * up).sum(axis=1) / norm(up)).max() < -0.999  # z points down
    assert 460 < day["MASA"].values.min() < day["MASA"].values.max() < 470
    assert len(day["THRA"]) == 1277
    assert not day["THRA"].values.any()
