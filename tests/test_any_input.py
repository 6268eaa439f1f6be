"""Whatever a file holds, a reader gives data or our own error; and past the limits it refuses at once."""

import gzip
import re
import resource
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import ncompress
import numpy as np
import pytest
import samples
import samples_background as background
import samples_gnss
import samples_published as published
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, command, epochs, long_case

from gravflow.config import Config
from gravflow.config.satellite import SatelliteDescription
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.formats import (
    aod1b,
    blq,
    c20_series,
    centre_of_mass,
    degree_one,
    desai,
    gia,
    gnss_files,
    netcdf,
    normal_points,
    regions,
    sinex_normals,
    space_weather,
    stations,
    tides,
)
from gravflow.formats.instruments import read_recording
from gravflow.formats.models import read_model
from gravflow.formats.periods import period_of
from gravflow.formats.settings_file import validated
from gravflow.formats.yaml_file import read_yaml


def model(path):
    return read_model(path, epoch="2006-01-01")


def weather(path):
    return space_weather.indices(epochs([0]), str(path))


def orientation(path):
    return EarthOrientation(path=str(path)).at(epochs([0]))


def swarm_cdf():
    with TemporaryDirectory() as folder:
        time = epochs(np.arange(9)).astype("M8[ms]")
        return published.cdf(Path(folder, "a.cdf"), time=time, a_cal=np.full((9, 3), 1e-7)).read_bytes()


PARSERS = {
    "sp3": (read_recording, samples.sp3()),
    "sp3.gz": (read_recording, gzip.compress(samples.sp3().encode())),
    "sp3.Z": (read_recording, ncompress.compress(samples.sp3().encode())),
    "table": (read_recording, samples.table()),
    "table with blanks": (
        read_recording,
        samples.table(stamp=lambda t: str(t)[:19].replace("T", " ").replace("-", "/"), delimiter=" "),
    ),
    "table of mjd": (
        read_recording,
        samples.table("mjd_utc,ax,ay,az", lambda t: "58788.5", 1e-14 * samples.STATE[:, :3], ";"),
    ),
    "rinex 2": (gnss_files.read_observations, samples_gnss.rinex_2()),
    "rinex 3": (gnss_files.read_observations, samples_gnss.rinex_3()),
    "gps1b binary": (gnss_files.read_observations, samples_gnss.gps1b(True)),
    "gps1b ascii": (gnss_files.read_observations, samples_gnss.gps1b(False)),
    "rinex clocks": (gnss_files.read_clocks, samples_gnss.clocks()),
    "antex": (gnss_files.read_antennas, samples_gnss.antennas()),
    "bias-sinex": (gnss_files.read_biases, samples_gnss.biases()),
    "groops": (read_recording, samples.groops()),
    "sentinel": (read_recording, samples.sentinel()),
    **{
        f"{p} {form}": (read_recording, samples.level_1b(p, form))
        for p in ("GNV", "MAS", "KBR")
        for form in ("binary", "yaml")
    },
    "icgem": (model, samples.icgem("gfct 2 0 -4e-4 0 0 0 20050101\ntrnd 2 0 1e-10 0 0 0\nacos 2 0 3e-11 0 0 0 0.5\n")),
    "gsm": (model, samples.gsm()),
    "nga": (model, samples.nga()),
    "aod1b": (
        lambda path: aod1b.read(path, 2),
        samples.aod1b("2019-11-01", lambda hour: np.full((2, 3, 3), 1e-10), 12),
    ),
    "crd": (normal_points.read, samples.crd()),
    "cstg": (normal_points.read, samples.cstg()),
    "cpf": (read_recording, samples.cpf()),
    "goce gradients": (read_recording, samples.goce_gradients()),
    "goce accelerations": (read_recording, samples.goce_accelerations()),
    "goce orbits": (read_recording, samples.goce_orbits()),
    "sp3k": (read_recording, published.sp3_with_covariances("k")),
    "kin": (read_recording, published.kin()),
    "graz table": (read_recording, published.graz_table()),
    "oem": (
        read_recording,
        published.oem(tail="COVARIANCE_START\nEPOCH = 2019-11-01T00:00:00\n1\n0 1\n0 0 1\nCOVARIANCE_STOP\n"),
    ),
    "oem xml": (read_recording, published.oem_xml()),
    "aem": (read_recording, published.aem([30, 20, 10], ATTITUDE_TYPE="EULER_ANGLE", EULER_ROT_SEQ="312")),
    "aem xml": (read_recording, published.aem_xml()),
    "cdf": (read_recording, swarm_cdf()),
    **{form: (read_recording, published.archive({"a": samples.sp3()}, form)) for form in ("w", "w:bz2", "w:xz", "zip")},
    "finals": (orientation, published.finals()),
    "c04": (orientation, published.c04()),
    "shm with rates": (model, samples.gsm(yaml=False) + "GRDOTA 2 0 1.2E-11 0 0 0 19970101 nnnn\n"),
    "stations": (stations.read_markers, samples.stations()),
    "eccentricities": (stations.read_eccentricities, samples.eccentricities()),
    "post-seismic": (stations.read_relaxations, samples.relaxations()),
    "data handling": (stations.read_instructions, samples.handling()),
    "blq": (blq.read, samples.blq()),
    "centre of mass": (centre_of_mass.read, samples.centre_of_mass_table()),
    "C30": (lambda path: c20_series.read(path, read_model("EGM2008", 2), 3), samples.technical_note()),
    "tide table": (lambda path: tides.read([path], 4), background.iers_table(degree=2, waves=[0, 14])),
    "partial tide": (lambda path: tides.read([path], 4), background.partial_tide("K1", np.full((2, 9), 1e-11))),
    "desai": (lambda path: desai.read(path, 4), background.desai()),
    "degree one": (degree_one.read, background.technical_note_13(background.MONTHS[:2], np.full((2, 3), 1e-10))),
    "gia": (lambda path: gia.read(path, 4), background.gia_table(np.full(16, 1e-11))),
    "geojson": (regions.read, background.box(-70, -15, -50, 0)),
    "polar ring": (regions.read, '{"type": "Polygon", "coordinates": [[[-170, 78], [-60, 72], [60, 90], [170, 70]]]}'),
    "projected region": (regions.read, '{"crs": "EPSG:3031", ' + background.box(-1e4, -1e4, 1e4, 1e4)[1:]),
    "signed gia": (lambda path: gia.read(path, 4), "".join(f"2 {order} 1.0e-11\n" for order in range(-2, 3))),
    "old centre of mass": (centre_of_mass.read, "7090 01 01 2000 31 12 2050 200 MCP CSM 3.0 5 10 250 244 247 1\n"),
    "period": (lambda path: period_of(path) or "none", "time_period_of_data 20190901 - 20190930\n" + samples.icgem()),
    "technical note": (lambda path: c20_series.read(path, read_model("EGM2008", 2)), samples.technical_note()),
    "sinex normals": (sinex_normals.read, samples.sinex_normals()),
    "netcdf": (netcdf.ceres_months, b"CDF\x01" + bytes(60)),
    "space weather": (weather, "".join(f"{day:<78}   5{'':30}  70.0  69.0\n" for day in ("2019 10 31", "2019 11 01"))),
    "config": (lambda path: validated(Config, read_yaml(path), path), (ROOT / "config/config.yaml").read_text()),
    "satellite": (
        lambda path: validated(SatelliteDescription, read_yaml(path), path),
        (ROOT / "config/satellites/goce.yaml").read_text(),
    ),
}
PIECES = st.sampled_from(
    [
        b"",
        b"nan",
        b"inf",
        b"-1",
        b"0",
        b"1e999",
        b"9" * 25,
        b"\n",
        b",",
        b'"',
        b" ",
        b"\x00",
        b"\xff\xfe",
        b"#",
        b":",
        b"[",
        "²".encode(),
    ]
)
EDITS = st.lists(
    st.tuples(st.sampled_from(["byte", "word", "cut"]), st.floats(0, 1), PIECES | st.binary(max_size=6)),
    min_size=1,
    max_size=3,
)


def mutated(content, edits):
    for how, where, piece in edits:
        at = int(where**2 * len(content))  # headers are short, and matter most
        word = re.compile(rb"[\w.+-]+").search(content, at)
        if how == "word" and word:
            content = content[: word.start()] + piece + content[word.end() :]
        else:
            content = content[:at] + piece + (b"" if how == "cut" else content[at + 1 :])
    return content


@pytest.mark.filterwarnings("ignore::gravflow.errors.FileNote")
@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=20)
@given(edits=EDITS)
def test_some_edits_give_data_or_our_own_error(tmp_path_factory, name, edits):
    assert_data_or_our_own_error(tmp_path_factory, name, edits)


@pytest.mark.accuracy
@pytest.mark.filterwarnings("ignore::gravflow.errors.FileNote")
@pytest.mark.parametrize("name", PARSERS)
@given(edits=EDITS)
def test_any_input_gives_data_or_our_own_error(tmp_path_factory, name, edits):
    assert_data_or_our_own_error(tmp_path_factory, name, edits)


def assert_data_or_our_own_error(tmp_path_factory, name, edits):
    parse, content = PARSERS[name]
    path = samples.put(
        tmp_path_factory.getbasetemp(), mutated(content if isinstance(content, bytes) else content.encode(), edits)
    )
    try:
        assert parse(path) is not None
    except GravflowError as error:
        assert str(path) in str(error)


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (1500 * 2**20,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


@pytest.mark.parametrize("form", ["plain", "gzip", long_case("gzip, just past"), "zip", "one line", "degree"])
def test_refusal_past_the_limits_needs_little_memory(tmp_path, form):
    path, text, cause = tmp_path / "large", samples.table().encode(), "limit of"
    rows = text.partition(b"\n")[2] * 4000
    if form == "plain":
        with path.open("wb") as stream:
            stream.write(text)
            stream.truncate(3 * 2**30)
    elif form == "gzip":
        # Ten times the limit, which the ratio of compression tells before much is unpacked.
        path.write_bytes(gzip.compress(text) + gzip.compress(rows) * (10 * 2**31 // len(rows)))
    elif form == "gzip, just past":
        path.write_bytes(gzip.compress(text) + gzip.compress(rows) * (2**31 // len(rows) + 1))
    elif form == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("inner", text)
            archive.infolist()[0].file_size = 3 * 2**30
    elif form == "one line":
        path.write_bytes(gzip.compress(samples.sp3(end="").encode() + b"x" * 10**7))
        cause = "too long"
    else:
        path.write_text(samples.icgem().replace("max_degree 3", "max_degree 99999999"))
        cause = "cut short"
    result = command(
        sys.executable,
        "-m",
        "gravflow",
        "inspect",
        path,
        check=False,
        preexec_fn=capped,
        env={"OPENBLAS_NUM_THREADS": "1"},
    )
    assert (result.returncode, cause in result.stdout, "Traceback" in result.stdout) == (1, True, False), result.stdout
