"""The readers of raw GNSS files, on our own samples and on real ones."""

import gzip
from datetime import datetime

import hatanaka
import numpy as np
import pytest
import samples_gnss as samples
from samples import put
from support import DATA, needs_shared

from gravflow import read_table
from gravflow.cli.inspection import Choices, describe
from gravflow.errors import GravflowError
from gravflow.formats import gnss_files
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import ReadOptions
from gravflow.gnss.antennas import transmitter_antenna
from gravflow.gnss.code_biases import code_bias
from gravflow.gnss.signals import SignalPair, pairs_of

C = 299792458.0


def test_rinex_2_has_metres_and_only_the_lowest_bit_is_a_slip(tmp_path):
    found = gnss_files.read_observations(put(tmp_path, samples.rinex_2()))
    assert found.transmitter.tolist() == [f"G{number:02d}" for number in [*range(1, 13), 1]]
    assert found.values["C1W"][0] == 20000000.2
    assert found.values["L1W"][0] == pytest.approx(105000000.4 * C / 1575.42e6, abs=1e-6)
    assert found.lost_lock["L1W"].tolist() == [False] * 12 + [True]
    assert found.lost_lock["L2W"].all()
    assert pairs_of(found)["G01"].codes == ("C1W", "C2W")


@pytest.mark.parametrize(("version", "beidou"), [(3.02, "1"), (3.04, "2"), (4.01, "2")])
@pytest.mark.parametrize("packed", [str.encode, lambda text: gzip.compress(hatanaka.rnx2crx(text).encode())])
def test_later_rinex_has_beidou_s_band_and_time(tmp_path, version, beidou, packed):
    found = gnss_files.read_observations(put(tmp_path, packed(samples.rinex_3(version, beidou))))
    of_beidou = found[found.transmitter == "C20"]
    assert of_beidou.time[0] == np.datetime64("2019-11-01T00:00:14")
    assert of_beidou.values["L2I"][0] == pytest.approx(105000000.4 * C / 1561.098e6, abs=1e-6)
    assert of_beidou.lost_lock["L2I"].all()
    assert not of_beidou.lost_lock["L6I"].any()


@pytest.mark.parametrize("text", [samples.rinex_2(), samples.rinex_3(), hatanaka.rnx2crx(samples.rinex_3())])
def test_a_file_that_is_cut_in_a_value_is_refused(tmp_path, text):
    with pytest.raises(GravflowError, match=str(tmp_path)):
        gnss_files.read_observations(put(tmp_path, text[:-4]))


@pytest.mark.parametrize("text", [samples.rinex_2(), samples.rinex_3()], ids=["2", "3"])
def test_a_file_that_stops_within_an_epoch_is_refused_and_a_bad_value_gets_its_line(tmp_path, text):
    lines = text.splitlines(keepends=True)
    with pytest.raises(GravflowError, match=str(tmp_path)):
        gnss_files.read_observations(put(tmp_path, "".join(lines[:-1])))
    number = next(number for number, line in enumerate(lines, 1) if "20000000.100" in line)
    with pytest.raises(GravflowError, match=f"line {number}"):
        gnss_files.read_observations(put(tmp_path, text.replace("20000000.100", "2000o000.100", 1)))


@pytest.mark.parametrize("binary", [True, False])
def test_gps1b(tmp_path, binary):
    found = gnss_files.read_observations(put(tmp_path, samples.gps1b(binary)))
    assert found.time.tolist() == np.array(["2019-11-01T00:00:00", "2019-11-01T00:00:10"], "M8[ns]").tolist()
    assert (found.receiver, found.transmitter[0], found.values["L2W"][1]) == ("A", "G07", 2e7 + 5)
    assert [found.lost_lock[name].tolist() for name in ("L1C", "L2W")] == [[False, False], [False, True]]


def test_clocks_are_those_of_the_satellites(tmp_path):
    assert read_table(put(tmp_path, samples.clocks())).to_dict("list") == {"G01": [-1.234e-4, -1.235e-4]}


def test_a_transmitter_s_antenna_goes_by_the_date(tmp_path):
    antennas = gnss_files.read_antennas(put(tmp_path, samples.antennas()))
    old, new = (transmitter_antenna(antennas, "G01", datetime(year, 1, 1)).frequencies["G1"] for year in (2007, 2019))
    assert (old.offset[2], new.offset[2]) == (2.0, 1.5)
    assert new.variation.tolist() == [[0.001, 0.002, -0.003]]
    assert transmitter_antenna(antennas, "G01", datetime(1999, 1, 1)) is None


def test_an_antenna_without_its_name_is_refused_and_a_remark_after_a_label_is_not(tmp_path):
    remarked = samples.antennas().replace("SERIAL NO", "SERIAL NO checked")
    assert [antenna.serial for antenna in gnss_files.read_antennas(put(tmp_path, remarked))] == ["G01", "G01"]
    with pytest.raises(GravflowError, match="ANTEX"):
        gnss_files.read_antennas(put(tmp_path, samples.antennas().replace("SERIAL NO", "")))


@pytest.mark.parametrize(("kind", "nanoseconds"), [("OSB", 2.54573 * 3 - 1.54573 * 2), ("DSB", 2.54573)])
def test_code_biases_are_those_of_the_combination(tmp_path, kind, nanoseconds):
    biases = gnss_files.read_biases(put(tmp_path, samples.biases(kind)))
    pair = SignalPair("G", ("C1C", "C2W"), ("L1C", "L2W"))
    assert code_bias(biases, "G01", pair, datetime(2019, 11, 1, 12)) == pytest.approx(1e-9 * C * nanoseconds, 1e-5)
    assert code_bias(biases, "G01", pair, datetime(2019, 11, 3)) is None


@pytest.mark.parametrize(
    ("text", "content"),
    [
        (samples.rinex_2(), "13 records"),
        (samples.gps1b(True), "2 records"),
        (samples.clocks(), "clocks"),
        (samples.antennas(), "2 of transmitters"),
        (samples.biases(), "2 code biases"),
    ],
    ids=["rinex", "gps1b", "clocks", "antex", "biases"],
)
def test_inspect_and_read_table_know_each_kind(tmp_path, text, content):
    assert content in describe(put(tmp_path, text), Choices(ReadOptions()))[0]["content"]
    assert len(read_table(put(tmp_path, text))) > 1


def test_rinex_under_orbit_is_sent_to_its_key(tmp_path):
    with pytest.raises(GravflowError, match=r"gnss\.observations"):
        read_recording(put(tmp_path, samples.rinex_3()), "orbit")


@needs_shared
def test_real_files_of_three_systems():
    folder = DATA / "formats/gnss"
    found = gnss_files.read_observations(next(folder.glob("NIST*")))
    assert len(np.unique(found.time)) == 2880
    pairs = {name: pair for name, pair in pairs_of(found).items() if pair}
    assert {pair.system for pair in pairs.values()} == {"G", "E", "C"}
    for name, pair in pairs.items():  # with the right wavelengths, phase and code differ by the ionosphere alone
        own = found[found.transmitter == name]
        for code, phase in zip(pair.codes, pair.phases, strict=True):
            assert np.nanmedian(np.abs(np.diff(own.values[code] - own.values[phase]))) < 2, name
    of_orbits, own = (gnss_files.read_clocks(next(folder.glob(f"WUM*{kind}*")))["E05"] for kind in ("ORB", "CLK"))
    assert of_orbits.values[1, 0] == pytest.approx(own.values[10, 0], abs=1e-10)


@needs_shared
def test_real_gps1b():
    (archive,) = (path for path in (DATA / "formats/grace-fo").glob("*2023-06-01*noLRI*"))
    found = gnss_files.read_observations(archive / "GPS1B_2023-06-01_C_04.txt")
    assert found.receiver == "C"
    assert np.abs(found.values["C1W"] - found.values["C2W"]).max() < 50
    assert all(pairs_of(found).values())
