"""Names that cannot be foretold, and the configs of `init --mass-change`."""

import gzip
import json
import re
from datetime import date
from pathlib import Path

import pytest
import samples
from fetch_support import DAYS, ORBIT, fetch, fetch_config, fetched, serving
from pydantic import BaseModel
from samples_background import gia_table, technical_note_13, technical_note_14
from samples_published import archive

from gravflow import read_model
from gravflow.cli import main
from gravflow.cli.fetch_readers import read_as_input
from gravflow.config.base import Table
from gravflow.errors import FileError
from gravflow.fetch import listing
from gravflow.fetch.wanted import wanted_files

server = pytest.fixture(serving)
HEADER_ONLY = ORBIT.partition(b"\n*  ")[0] + b"\nEOF\n"
ONE_DAY = {"start": DAYS[1], "end": DAYS[1]}


def fetch_versions(server, versions):
    server.files = {f"1101/orbit.1101.v{version}.sp3": body for version, body in versions.items()}
    return fetch(server, files="data/*.sp3", url="{date:%m%d}/orbit.{date:%m%d}.v{version}.sp3", **ONE_DAY)


def test_the_newest_version_with_epochs_is_kept_and_no_second_beside_it(server, capsys):
    assert fetch_versions(server, {9: ORBIT, 80: ORBIT, 81: HEADER_ONLY}) == 0
    assert list(fetched()) == ["orbit.1101.v80.sp3"]
    assert re.search(r"v81.sp3: it is not kept.*The version before it", capsys.readouterr().out)
    assert fetch_versions(server, {80: ORBIT, 82: ORBIT}) == 0
    assert list(fetched()) == ["orbit.1101.v80.sp3"]


def test_a_header_alone_is_never_kept_and_does_not_count_on_disk(server, capsys):
    assert fetch_versions(server, {81: HEADER_ONLY}) == 1
    assert fetched() == {}
    assert "orbit.1101.v81.sp3" in capsys.readouterr().err
    Path("data").mkdir()
    Path("data/orbit.1101.v81.sp3").write_bytes(HEADER_ONLY)
    assert fetch_versions(server, {80: ORBIT, 81: HEADER_ONLY}) == 0
    assert fetched()["orbit.1101.v80.sp3"] == ORBIT


def test_a_passing_fault_does_not_bring_an_older_version(server):
    server.faults["1101/orbit.1101.v81.sp3"] = [500] * 5
    assert fetch_versions(server, {80: ORBIT, 81: ORBIT}) == 1
    assert fetched() == {}


def test_a_name_in_the_query_is_the_file_s_and_a_dry_run_shows_no_token(server, capsys):
    url = "?do=download&token=secret&file=swarm%2FSW_{day_before:%Y%m%d}T235942.ZIP"
    assert fetch(server, "--dry-run", files="data/*", url=url, **ONE_DAY) == 0
    printed = capsys.readouterr().out
    assert "?file=swarm/SW_20191031T235942.ZIP -> data/SW_20191031T235942.ZIP" in printed
    assert "secret" not in printed
    assert server.requests == []


def test_esa_s_listing_is_read_page_by_page(server, monkeypatch, capsys):
    monkeypatch.setattr(listing, "PAGE_LENGTH", 2)
    words = ["--mission", "swarm-a-esa", "--start", DAYS[1], "--end", DAYS[2]]
    assert main(["init", *words, "-o", "esa.yaml"]) == 0
    text = Path("esa.yaml").read_text().partition("\neop:")[0]
    Path("esa.yaml").write_text(re.sub(r"https://[^/]+", server.address, text))
    folder = "swarm/Level2daily/Latest_baselines/POD/KIN/Sat_A"
    names = [f"SW_OPER_SP3AKIN_2__20191031T235942_20191101T235942_020{version}.ZIP" for version in (1, 2, 3)]
    packed = archive({"orbit.HDR": "<header/>", "orbit.sp3": ORBIT}, "zip")
    server.files = {f"?do=download&file={folder}/{name}": packed for name in names}
    for position in (0, 2):
        entries = [{"name": name, "path": f"{folder}/{name}"} for name in names[position : position + 2]]
        server.files[f"?do=list&file={folder}&maxfiles=2&pos={position}"] = json.dumps({"results": entries}).encode()
    assert main(["fetch", "esa.yaml", "--dry-run"]) == 0
    assert server.requests == []
    assert main(["fetch", "esa.yaml"]) == 0
    assert fetched("data/swarm-a-esa") == {names[2]: packed}
    assert len(server.requests) == 3
    assert "lacks 2019-11-02 of SW_OPER_SP3AKIN_2__{day_before:%Y%m%d}T*" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("page", "message"),
    [
        (b'<html><a href="../other/a.gfc"></a><a href="..%2Fb.gfc"></a><a href="c%00.gfc"></a>', "has none of the"),
        (b'[{"name": "../a.gfc"}, {"name": "/b.gfc"}]', "has none of the"),
        (b'{"error": "busy"}', "listing of the folder cannot be read"),
        (b'<html><form><input type="password"></form></html>', "sends a login page"),
    ],
)
def test_a_listing_without_usable_names_is_an_error_and_leads_nowhere_else(server, capsys, page, message):
    server.files = {"series/": page}
    assert fetch_config({"mass_change": {"models": {"files": "data/*", "url": f"{server.address}/series/*.gfc"}}}) == 1
    assert message in capsys.readouterr().err
    assert server.requests == [("series/", None)]


def test_an_input_in_a_list_is_found_and_one_without_a_reader_needs_a_known_format(tmp_path):
    class Inputs(BaseModel):
        start: date
        novel: dict[str, list[Table]]

    tables = [Table(files=name, url=f"http://127.0.0.1/{name}") for name in "ab"]
    wanted = wanted_files(Inputs(start=DAYS[0], novel={"tables": tables}))
    assert [file.key for file in wanted] == ["novel.tables.0", "novel.tables.1"]
    read_as_input(wanted[0], wanted[0].alternatives[0], samples.put(tmp_path, samples.blq()))
    with pytest.raises(FileError, match="not recognised"):
        read_as_input(wanted[0], wanted[0].alternatives[0], samples.put(tmp_path, "Come back tomorrow.\n"))


def series_files(centre):
    """Return the paths of two monthly models as their archive has them, and of files beside them."""
    if centre == "itsg":
        layout = "pub/ITSG/GRACE/ITSG-{0}/monthly/monthly_n96/ITSG-{0}_n96_{1}.gfc"
        return [layout.format("Grace2018", "2010-01"), layout.format("Grace_operational", "2019-09")], []
    if centre == "cost-g":
        layout = "getseries/02_COST-G_/Grace-Grace-FO_RL02.1/{}GSM-2_{}_COSTG_BF01_0201.gfc"
        months = ["2010001-2010031_GRAC", "2019244-2019273_GRFO"]
        return [layout.format("", month) for month in months], [layout.format("DDK3/", "2010032-2010059_GRAC")]
    code = {"csr": "UTCSR", "jpl": "JPLEM", "gfz": "GFZOP"}[centre]
    first = f"grace/Level-2/{centre.upper()}/RL06/GSM-2_2010001-2010031_GRAC_{code}_BA01_0600.gz"
    second = f"grace-fo/Level-2/{centre.upper()}/RL06.3/GSM-2_2019244-2019273_GRFO_{code}_BA01_0603.gz"
    return [first, second], [first.replace("BA01", "BB01"), first.replace("GSM", "GAC"), second.replace("603", "602")]


@pytest.mark.parametrize("centre", ["csr", "jpl", "gfz", "itsg", "cost-g"])
def test_a_centre_s_config_fetches_its_months_and_their_notes(server, centre):
    assert main(["init", "--mass-change", centre.upper()]) == 0
    Path("config.yaml").write_text(re.sub(r"https://[^/]+", server.address, Path("config.yaml").read_text()))
    models, others = series_files(centre)
    server.files = dict.fromkeys(models + others, gzip.compress(samples.icgem().encode()))
    links = "".join(f'<a href="/{path}">gfc</a>' for path in models + others)
    server.files["sp/02_COST-G_/Grace-Grace-FO_RL02.1"] = f"<html>{links}</html>".encode()
    month = [(date(2019, 9, 1), date(2019, 9, 30))]
    notes = "podaac-ops-cumulus-docs/gracefo/open/docs"
    degree_one_centre = centre.upper() if centre in ("jpl", "gfz") else "CSR"
    rates = gia_table(1e-8 * read_model("EGM2008", 3).coefficients)
    tables = {
        f"{notes}/TN-13_GEOC_{degree_one_centre}_RL0603.txt": technical_note_13(month, [(0, 0, 0)]),
        f"{notes}/TN-14_C30_C20_GSFC_SLR.txt": technical_note_14(month, [-4.8417e-4], [9.572e-7]),
        "~peltier/datasets/Ice6G_C_VM5a/ICE-6G_High_Res_Stokes_trend.txt.gz": rates,
    }
    server.files |= {path: text.encode() for path, text in tables.items()}
    assert main(["fetch", "config.yaml"]) == 0
    assert set(fetched(f"data/{centre}")) == {Path(path).name for path in models}
    assert set(fetched("data/tables")) == {Path(path).name for path in tables}
    server.requests.clear()
    assert main(["fetch", "config.yaml"]) == 0
    assert not {name for name, _ in server.requests} & {*models, *others, *tables}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["aiub"], "Choose from csr"),
        (["csr", "--mission", "grace"], "neither --mission"),
        (["csr", "--start", "2010-01-01", "--end", "2009-01-01"], "lies before start"),
    ],
)
def test_a_mistaken_series_is_refused(tmp_path, capsys, words, message):
    assert main(["init", "--mass-change", *words, "-o", str(tmp_path / "c.yaml")]) == 1
    assert message in capsys.readouterr().err
