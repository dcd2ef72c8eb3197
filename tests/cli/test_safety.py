"""No query changes a file, and no command's output reaches the public site."""

import shutil
import stat

import pytest

from cfrwarehouse import InputError, Project
from tests.conftest import GOLDEN

WRITES = [
    "use memory; detach stored; attach '{db}' as w; delete from w.{table}",
    "use memory; explain analyze detach stored; explain analyze attach '{db}' as w; delete from w.{table}",
    "explain analyze delete from {table}",
    "create table made as select 1",
    "copy (select 1) to '{db}' (format csv, use_tmp_file false)",
    "copy (select 1) to '{db}.wal' (format csv)",
    "copy (select 1) to '{spill}' (format csv, per_thread_output)",
    "explain analyze copy (select 1) to '{db}' (format csv, use_tmp_file false)",
    "explain (analyze)\u00a0COPY (select 1) to '{db}.wal' (format csv)",
    "prepare p as copy (select 1) to '{db}.wal' (format csv); execute p",
    "export database '{spill}'",
    "attach '{db}.wal' as made",
    "call enable_logging(storage = 'file', storage_path = '{spill}', storage_buffer_size = 0)",
    "from query('from enable_' || 'profiling(save_location = ''{spill}/a.txt'')')",
    "set enable_external_access = true",
    "explain select 1; explain analyze copy (select 1) to '{db}.wal' (format csv)",
    "explain analyze with w as (copy (select 1) to '{db}.wal' (format csv)) select 1",
    "attach ':memory:' as m; attach '{db}.wal' as made",
    "create persistent secret s (type http, bearer_token 'x')",
    "install json",
]
READS = {
    "create temp table t as select 1 as n; insert into t values (2); delete from t where n = 1; from t": 2,
    "create temp macro twice(x) as 2 * x; select twice(3)": 6,
    "set variable n = 4; select getvariable('n')": 4,
    "pivot (select 'a' as k, 5 as n) on k using sum(n)": 5,
    "create temp table t as pivot (select 'a' as k, 5 as n) on k using sum(n); from t": 5,
    "use memory; create table t as select 7; from t": 7,
    "prepare p as select $1 + 1; execute p(7)": 8,
    "from query('select ' || 9)": 9,
    "select 'copy' as export": "copy",
    "explain analyze select 'a copy'": "analyzed_plan",
    "-- set up\nLOAD json; attach ':memory:' as m; create table m.t as select 10; from m.t": 10,
}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("private", [True, False], ids=["warehouse", "results"])
def test_no_query_changes_or_creates_a_file(cli, folder, private):
    project = Project(folder)
    db, table = (
        (project.layout.warehouse, "raw.linelist") if private else (project.layout.results, "vintage_log")
    )
    project.sql("select 1", private=True)
    before = contents(folder)
    for write in WRITES:
        query = (
            write.format(db=db, table=table, spill=project.layout.scratch / "spill-warehouse") + "; select 1"
        )
        with pytest.raises(InputError):
            project.sql(query, private=private)
        flags = ["--output", folder / "out.parquet", *(["--private"] if private else [])]
        assert cli("-C", folder, "sql", query, *flags).returncode == 3, query
        assert contents(folder) == before, query


@pytest.mark.parametrize("private", [True, False], ids=["warehouse", "results"])
def test_temporary_objects_and_pivots_still_work(folder, private):
    assert {query: Project(folder).sql(query, private=private).iloc[0, 0] for query in READS} == READS


def test_a_private_query_can_still_spill_to_disk(folder):
    (folder / "cfrwarehouse.toml").write_text('memory_limit = "100MB"')
    query = (
        "create temp table t as select md5(range::varchar) from range(3000000); from duckdb_temporary_files()"
    )
    assert len(Project(folder).sql(query, private=True)) > 0


@pytest.mark.parametrize("name", ["rows.csv", "rows.parquet", "rows.xlsx"])
def test_a_file_of_private_rows_is_for_its_owner_alone(cli, folder, tmp_path, name):
    (tmp_path / name).write_text("an earlier file, open to all")
    assert (
        cli("-C", folder, "sql", "--private", "from raw.linelist", "--output", tmp_path / name).returncode
        == 0
    )
    assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600
    assert (tmp_path / name).stat().st_size > 1000


@pytest.mark.parametrize("site_is_a_link", [False, True])
def test_no_output_lands_in_the_public_site(cli, folder, tmp_path, monkeypatch, site_is_a_link):
    site = folder / "bulletins"
    if site_is_a_link:
        site.symlink_to(shutil.move(site, tmp_path / "www"))
    (tmp_path / "shortcut").symlink_to(site / "2021-01-27")
    monkeypatch.chdir(site)
    before, linelist = contents(site.resolve()), GOLDEN / "linelist_2021-01-27.csv"
    for arguments in (
        ["sql", "--private", "from raw.linelist", "--output", site / "rows.csv"],
        ["sql", "from estimates", "--output", tmp_path / "shortcut" / "rows.csv"],
        ["snapshots", "--output", "rows.csv"],
        ["status", "--output", folder / "private" / ".." / "bulletins" / "index.html", "--format", "csv"],
        ["backtest", "--plot", site / "chart.png"],
        ["backup", site / "copy"],
    ):
        done = cli("-C", folder, *arguments)
        assert (done.returncode, "public site" in done.stderr) == (3, True), arguments
    for arguments in (  # These are not told which project's site it is.
        ["estimate", linelist, "--output", site / "rows.csv"],
        ["estimate", linelist, "--plot", site / "chart.png"],
        ["init", site / "project"],
        ["demo", site / "demo"],
    ):
        done = cli(*arguments)
        assert (done.returncode, "public site" in done.stderr) == (3, True), arguments
    assert contents(site.resolve()) == before


def test_a_folder_that_is_only_named_bulletins_is_no_site(cli, folder, tmp_path):
    (tmp_path / "bulletins").mkdir()
    assert cli("-C", folder, "vintages", "--output", tmp_path / "bulletins" / "list.csv").returncode == 0
