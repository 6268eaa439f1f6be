"""Servers that misbehave: a file is whole and readable, or it is not kept."""

import gzip
import os
import zlib
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from pathlib import Path

import pytest
import samples
from fetch_support import DAYS, ORBIT, fetch, fetch_config, fetched, reply, serving
from samples_background import technical_note_13, technical_note_14

from gravflow.fetch.download import ATTEMPTS
from gravflow.resources import packaged_file

server = pytest.fixture(serving)
TABLE = samples.table().encode()  # its reader takes any part of it that ends with a line
HALF = TABLE[: TABLE.index(b"\n", len(TABLE) // 2) + 1]
OTHER = TABLE.replace(b"2019-11-01", b"2019-11-02")
MONTHS = [(date(2010, month, 1), date(2010, month, 28)) for month in (1, 2, 3)]


def fetch_table(server, *faults):
    server.files = {"orbit.csv": TABLE}
    server.faults["orbit.csv"] = list(faults)
    return fetch(server, files="data/*.csv", url="orbit.csv")


def piece(body, start, stop, **headers):
    return reply(body[start:stop], 206, Content_Range=f"bytes {start}-{stop - 1}/{len(body)}", **headers)


def raw_deflate(body):
    return zlib.compress(body, wbits=-zlib.MAX_WBITS)


WHOLE_IN_THE_END = {
    "closed early without a length": [reply(HALF, length=False)],
    "never a length": [reply(HALF, length=False), *[reply(TABLE, length=False)] * 2],
    "a cut chunk": [reply(b"%x\r\n%b\r\n" % (len(HALF), HALF), length=False, Transfer_Encoding="chunked")],
    "a shorter range": [
        reply(TABLE[:100], length=len(TABLE), ETag='"a"'),
        piece(TABLE, 100, len(HALF), ETag='"a"'),
        piece(TABLE, len(HALF), len(TABLE), ETag='"a"'),
    ],
    "another file at the resume": [
        reply(OTHER[:500], length=len(OTHER), ETag='"a"'),
        piece(TABLE, 500, len(TABLE), ETag='"b"'),
    ],
    "deflate": [reply(zlib.compress(TABLE), Content_Encoding="deflate")],
    "raw deflate": [reply(raw_deflate(TABLE), Content_Encoding="deflate")],
    "cut deflate": [reply(zlib.compress(TABLE)[:-50], Content_Encoding="deflate")],
    "gzip": [reply(gzip.compress(TABLE), Content_Encoding="gzip")],
}


@pytest.mark.parametrize("fault", WHOLE_IN_THE_END)
def test_the_file_arrives_whole(server, fault):
    assert fetch_table(server, *WHOLE_IN_THE_END[fault]) == 0
    assert fetched() == {"orbit.csv": TABLE}


def test_a_part_without_a_validator_is_not_resumed(server):
    assert fetch_table(server, reply(OTHER[:500], length=len(OTHER))) == 0
    assert server.requests == [("orbit.csv", None)] * 2
    assert fetched() == {"orbit.csv": TABLE}


def test_a_gz_file_that_is_declared_as_encoded_stays_as_it_is(server):
    packed = gzip.compress(ORBIT)
    server.faults["orbit.gz"] = [reply(packed, Content_Encoding="gzip")]
    assert fetch(server, url="orbit.gz") == 0
    assert fetched() == {"orbit.gz": packed}


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (reply(TABLE[:-4], length=False), "seems to break off"),
        (reply(TABLE, Content_Encoding="br"), "the encoding 'br'"),
        (reply(samples.crd().encode()), "it is not kept, as it cannot be read"),
        (reply(status=503, Retry_After="7200"), "wait for 120 minutes"),
        (reply(status=302, Location="/orbit.csv"), "TooManyRedirects"),
        (reply(status=302, Location="http://[broken"), "the transfer fails"),
    ],
)
def test_a_lasting_fault_is_named_and_nothing_is_kept(server, capsys, answer, message):
    assert fetch_table(server, *[answer] * 40) == 1
    assert message in capsys.readouterr().err
    assert fetched() == {}


@pytest.mark.parametrize("form", ["seconds", "date", "none"])
def test_a_busy_server_is_given_its_time(server, form):
    moment = format_datetime(datetime.now(UTC) + timedelta(seconds=31), usegmt=True)
    headers = {"seconds": {"Retry_After": "30"}, "date": {"Retry_After": moment}, "none": {}}[form]
    assert fetch_table(server, reply(status=429, **headers)) == 0
    assert server.waits == [pytest.approx(30, abs=5)]


def test_a_failing_server_is_tried_a_few_times_with_longer_waits(server):
    assert fetch_table(server, *[500] * ATTEMPTS) == 1
    assert server.waits == [1, 2, 4, 8]


@pytest.mark.parametrize(("day", "status"), [(DAYS[0], 0), (DAYS[1], 1)])
def test_one_forbidden_day_stops_no_other_and_is_an_error_only_within_the_period(server, capsys, day, status):
    server.faults[f"orbit_{day}.gz"] = [403]
    assert fetch(server) == status
    assert len(fetched()) == 4
    assert "answers 403" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("path", "answer"),
    [
        ("oauth/authorize", 401),
        ("oauth/authorize", b"<html><script src='app.js'></script></html>"),
        ("portal", b"<meta charset='utf-8'><title>Single Sign-On</title>"),
    ],
)
def test_the_host_that_asks_for_a_login_is_named(server, capsys, path, answer):
    server.faults[path] = [answer]
    assert fetch_table(server, reply(status=302, Location=f"http://localhost:{server.server_port}/{path}")) == 1
    assert "`machine localhost login" in capsys.readouterr().err


def test_the_login_of_the_host_that_asks_is_sent_to_it(server):
    server.login = b"someone:secret"
    Path("netrc").write_text("machine localhost login someone password secret\n")
    assert fetch_table(server, reply(status=302, Location=f"http://localhost:{server.server_port}/orbit.csv")) == 0
    assert fetched() == {"orbit.csv": TABLE}


@pytest.mark.parametrize("answer", ["json", "page", "orbit", "shorter"])
def test_a_sound_table_is_replaced_by_nothing_worse(server, answer):
    with packaged_file("astropy_iers_data", "finals2000A.all").open("rb") as stream:
        lines = [stream.readline() for _ in range(60)]
    Path("finals.all").write_bytes(b"".join(lines))
    answers = {"json": b'{"a": 1}', "page": b"<meta name='a'>", "orbit": ORBIT, "shorter": b"".join(lines[:30])}
    server.files = {"finals.all": answers[answer], "orbit.csv": TABLE}
    eop = {"files": "finals.all", "url": f"{server.address}/finals.all"}
    assert fetch(server, files="data/*.csv", url="orbit.csv", eop=eop) == 1
    assert ("finals.all", None) in server.requests
    assert Path("finals.all").read_bytes() == b"".join(lines)


def test_a_message_that_lies_in_a_file_s_place_is_replaced(server):
    Path("data").mkdir()
    Path("data/orbit.csv").write_text('{"status": "busy"}')
    assert fetch_table(server) == 0
    assert fetched() == {"orbit.csv": TABLE}


@pytest.mark.parametrize("key", ["degree_one", "replace_c20"])
def test_a_note_is_fetched_again_once_the_models_outrun_it(server, key):
    def note(months):
        if key == "degree_one":
            return technical_note_13(months, [(1e-10, 1e-10, 1e-10)] * len(months)).encode()
        return technical_note_14(months, [-4.8417e-4] * len(months), [9.572e-7] * len(months)).encode()

    models = {"files": "data/*.gfc", "url": f"{server.address}/series/model_*.gfc"}
    config = {"mass_change": {key: {"files": "note.txt", "url": f"{server.address}/note.txt"}, "models": models}}
    server.files = {"note.txt": note(MONTHS)}
    server.files |= {f"series/model_2010-0{month}.gfc": samples.icgem().encode() for month in (1, 2)}
    Path("note.txt").write_bytes(note(MONTHS[:2]))
    assert fetch_config(config) == 0
    assert Path("note.txt").read_bytes() == note(MONTHS[:2])
    server.files["series/model_2010-03.gfc"] = samples.icgem().encode()
    assert fetch_config(config) == 0
    assert Path("note.txt").read_bytes() == note(MONTHS)


def test_normal_points_that_were_fetched_early_are_renewed_from_the_same_address_until_they_settle(server):
    urls = [f"{server.address}/points_{{date:%m%d}}.{ending}" for ending in ("np2", "npt")]
    points = {"files": "data/*.np[2t]", "url": " | ".join(urls)}
    dataset = {"method": "slr", "normal_points": points, "orbit": "orbit.sp3", "stations": "stations.snx"}
    config = {"start": DAYS[1], "end": DAYS[1], "datasets": {"lageos": dataset}}
    one_pass = samples.crd().encode()
    server.files = {"points_1101.npt": one_pass}

    def requests_after_fetching_on(day):
        moment = datetime.fromisoformat(day).timestamp()
        os.utime("data/points_1101.npt", (moment, moment))
        server.requests.clear()
        assert fetch_config(config) == 0
        return [name for name, _ in server.requests if "1101" in name]

    assert fetch_config(config) == 0
    server.files = {"points_1101.npt": one_pass * 2, "points_1101.np2": one_pass}
    assert requests_after_fetching_on("2020-01-01") == []
    assert requests_after_fetching_on("2019-11-10") == ["points_1101.npt"]
    assert fetched() == {"points_1101.npt": one_pass * 2}
    assert requests_after_fetching_on("2019-11-10") == ["points_1101.npt"]  # and found unchanged
    assert requests_after_fetching_on("2019-11-10") == []
