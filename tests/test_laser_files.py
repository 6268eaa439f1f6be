"""The readers that laser ranging needs, and where they put a station."""

from pathlib import Path

import numpy as np
import pytest
import samples
from support import DATA, epochs, needs_shared

from gravflow import read_model
from gravflow.cli import main
from gravflow.errors import FileError
from gravflow.formats import blq, c20_series, normal_points, stations
from gravflow.formats.instruments import read_recording
from gravflow.formats.settings_file import built_in_spheres
from gravflow.methods.slr import selection
from gravflow.methods.slr.network import Network
from gravflow.methods.slr.ranges import middle_of_flight

SPHERES = list(built_in_spheres().values())


def points_of(folder, text):
    return normal_points.read(samples.put(folder, text))[0]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_pass_over_midnight_in_two_colours_with_late_weather(tmp_path, version, case):
    points = points_of(tmp_path, case(samples.crd(version)))
    assert (points["time"] == epochs(np.array([86000.5, 86390, 86500.25, 86000.5]) + 18)).all()
    assert points["wavelength"] == pytest.approx([532e-9] * 3 + [1064e-9])
    assert points["pressure"][:3] == pytest.approx([1000, 1001.559, 1002], abs=1e-3)
    assert points[["station", "occupation", "satellite"]][0].tolist() == (7840, 3501, 7603901)
    assert len(selection.distinct(np.concatenate([points, points]), SPHERES)) == 4


@pytest.mark.parametrize(("event", "later"), [(0, -0.0225), (1, 0), (2, 0.0225)])
def test_each_epoch_event_gives_the_middle_of_the_flight(tmp_path, event, later):
    assert middle_of_flight(points_of(tmp_path, samples.crd(event=event)))[0] == epochs(86018.5 + later)


def test_applied_corrections_and_one_way_ranges_are_noted(tmp_path):
    points = points_of(tmp_path, samples.crd(applied="1 0"))
    assert points[["troposphere_applied", "centre_of_mass_applied"]][0].tolist() == (True, False)
    points, notes = normal_points.read(samples.put(tmp_path, samples.crd(event=5)))
    assert (len(points), notes) == (0, ["4 normal points without a two-way range are not used"])


@pytest.mark.parametrize(
    ("text", "message"),
    [("<html>404</html>", "web page"), (samples.crd()[:-8], "cut short"), (samples.sp3(), "not CRD")],
    ids=["html", "cut", "other"],
)
def test_a_bad_crd_file_is_refused(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        points_of(tmp_path, text)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "   \n\n"])
def test_a_cstg_pass_over_midnight_and_a_leap_second(tmp_path, line_end):
    points, notes = normal_points.read(samples.put(tmp_path, samples.cstg().replace("\n", line_end)))
    assert (points["time"] == epochs(np.array([86000.5 + 14, 86390 + 14, 86500.25 + 15]), "2008-12-31")).all()
    assert points[["station", "occupation", "satellite", "event", "release"]][0].tolist() == (7840, 3501, 7603901, 2, 1)
    assert points["flight_time"] == pytest.approx(0.045000000123, rel=1e-14)
    assert points[["wavelength", "pressure", "temperature", "humidity"]][0].tolist() == pytest.approx(
        (532.1e-9, 1005.2, 293.2, 92), rel=1e-9, abs=0
    )
    assert notes == ["1 passes of engineering samples are not used"]


def test_what_else_stations_wrote_in_cstg(tmp_path):
    assert points_of(tmp_path, samples.cstg(wavelength="1064"))["wavelength"][0] == pytest.approx(1064e-9, abs=1e-12)
    assert str(points_of(tmp_path, samples.cstg(day="98 79"))["time"][0])[:10] == "1998-03-20"
    assert points_of(tmp_path, samples.cstg(weather=" 9052 932 55"))["pressure"].size == 3
    for weather in ("0" * 12, "-" * 12, " " * 12):
        assert np.isnan(points_of(tmp_path, samples.cstg(weather=weather))["pressure"]).all()
    assert not len(points_of(tmp_path, samples.cstg(window="2")))
    without_checksums = "".join(f"{line[:52]}\n" for line in samples.cstg().splitlines())
    assert len(normal_points.read(samples.put(tmp_path, without_checksums))[1]) == 1
    damaged = samples.cstg().replace("0450000001", "0450000091", 1)
    assert "1 lines fail their checksum" in normal_points.read(samples.put(tmp_path, damaged))[1][1]
    with pytest.raises(FileError, match="cut short"):
        points_of(tmp_path, samples.cstg()[:-20])


def test_cpf(tmp_path):
    recording = read_recording(samples.put(tmp_path, samples.cpf()))
    assert (recording.satellite, recording.series.time[0]) == ("7603901", epochs(18))
    assert recording.series.values == pytest.approx(samples.STATE[:, :3], abs=1e-3)


def test_inspect_knows_crd_and_sinex(tmp_path, capsys):
    files = samples.put(tmp_path, samples.crd(), "a"), samples.put(tmp_path, samples.stations(), "b")
    assert main(["inspect", *map(str, files)]) == 0
    printed = capsys.readouterr().out
    assert "4 normal points" in printed
    assert "SOLUTION/ESTIMATE (12 lines)" in printed


def site(folder, station=7840, **texts):
    files = {
        key: [str(samples.put(folder, text, key))] for key, text in ({"stations": samples.stations()} | texts).items()
    }
    points, notes = points_of(folder, samples.crd().replace("7840", str(station))), []
    return Network.read(files).sites(points, notes)[0], notes


def test_a_station_follows_its_span_velocity_eccentricity_and_earthquake(tmp_path):
    marker = np.array([6378138.0, 0.02 * 1766 / 365.25, 0])
    assert site(tmp_path)[0].position == pytest.approx(marker, abs=1e-5, rel=0)
    for frame, offset in (("UNE", [3, 0.5, -100.25]), ("XYZ", [3, -100.25, 0.5])):
        placed = site(tmp_path, eccentricities=samples.eccentricities(frame))[0]
        assert placed.position - marker == pytest.approx(offset, abs=1e-5)
    moved = site(tmp_path, post_seismic=samples.relaxations())[0].position - marker
    assert moved == pytest.approx([0.1 * (1 - np.exp(-0.5)), 0.05 * np.log(2), 0], abs=1e-4)


def test_a_station_that_a_file_lacks_gets_a_note(tmp_path):
    placed, notes = site(tmp_path, 7841)
    assert np.isnan(placed.position).all()
    assert "7841 has no coordinates" in notes[0]
    others = samples.eccentricities().replace("7840", "7090")
    placed, notes = site(tmp_path, eccentricities=others, ocean_loading=samples.blq("50107M001"))
    assert (placed.trusted, placed.loading.any()) == (False, False)
    assert "no eccentricity" in notes[0]
    assert "no ocean loading" in notes[1]
    assert site(tmp_path, ocean_loading=samples.blq())[0].loading[:, 0] == pytest.approx([-0.03j, 0.01j, 0.02j])


def test_the_data_handling_file_is_followed(tmp_path):
    points = points_of(tmp_path, samples.crd())
    points["station"], before, fate = [7840, 7841, 7842, 7840], points["flight_time"].copy(), np.zeros(4, int)
    points["satellite"][3] = 9207002
    biased = selection.follow(
        stations.read_instructions(samples.put(tmp_path, samples.handling())), points, SPHERES, fate, []
    )
    assert (before - points["flight_time"]) * 299792458 / 2 == pytest.approx([0.012, 0, 0, 0], abs=1e-8)
    assert ([selection.FATES[each] for each in fate[:2]], biased) == (["used", "data_handling"], {7842})


@pytest.mark.parametrize("number", [11, 14])
def test_technical_notes_come_in_the_model_s_tide_system(tmp_path, number):
    series = c20_series.read(samples.put(tmp_path, samples.technical_note(number)), read_model("EGM2008", 2))
    assert series.over(["2019-11-01", "2019-11-30"]) == pytest.approx(
        (-4.841698e-4 + 4.200675485e-9, 3e-11), abs=1e-15, rel=0
    )
    assert series.over(["2019-12-01"]) is None


@needs_shared
def test_every_real_file():
    for path in [*(DATA / "lageos/normal-points").iterdir(), DATA / "formats/slr/lageos2_20160214.npt"]:
        expected = sum(line.startswith("11 ") for line in path.read_text("latin-1").splitlines())
        assert len(normal_points.read(path)[0]) == expected
    assert len(normal_points.read(DATA / "formats/slr/crd201_all_samples")[0]) > 20
    assert read_recording(DATA / "formats/slr/lageos2_cpf_160213_5441.sgf").satellite == "9207002"
    for path in (DATA / "lageos/c20").iterdir():
        assert c20_series.read(path, read_model("EGM2008", 2)).over(["2008-06-15"])[0] == pytest.approx(
            -4.841652e-4, abs=4e-10
        )
    folder = DATA / "lageos/stations"
    assert len(blq.read(folder / "ilrsStations.blq")) > 100
    assert 7403 in {term.station for term in stations.read_relaxations(folder / "post_seismic_data.txt")}


@needs_shared
def test_two_frames_and_two_kinds_of_eccentricity_agree_on_yarragadee():
    points = normal_points.read(DATA / "lageos/normal-points/lageos1_20251216.np2")[0][:1]
    points["station"] = 7090
    first, second = (
        Network.read(
            {
                "stations": [str(next(Path(DATA, "lageos/stations").glob(frame)))],
                "eccentricities": [f"{DATA}/lageos/stations/{name}"],
            }
        ).sites(points, [])
        for frame, name in (("SLRF2020*", "ecc_xyz.snx"), ("SLRF2014*", "ecc_une.snx"))
    )
    assert np.linalg.norm(first.position - second.position) < 0.02
