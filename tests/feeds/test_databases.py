import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date

import duckdb
import psycopg
import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.load import load_query
from cfrwarehouse.settings import LoadOptions
from tests.conftest import GOLDEN, ROOT
from tests.support import postgres

LINELIST = GOLDEN / "linelist_2021-01-27.csv"


@pytest.fixture(scope="module")
def port():
    with postgres.cluster() as port:
        login = {"user": "reader", "password": postgres.PASSWORD, "dbname": "postgres"}
        with psycopg.connect(host="127.0.0.1", port=port, **login) as db:
            db.execute("""
                create table positives (person_id text, specimen_date date, death_date date, age int, postcode text)
            """)
            with db.cursor().copy("copy positives from stdin (format csv, header)") as copy:
                copy.write(LINELIST.read_bytes())
        yield port


@pytest.fixture
def url(port, monkeypatch):
    monkeypatch.setenv("LAB_PASSWORD", postgres.PASSWORD)
    return f"postgresql://reader:${{LAB_PASSWORD}}@127.0.0.1:{port}/postgres"


def pull(loader, url, query, feed="linelist"):
    [loader.last] = load_query(
        loader.db, feed, LoadOptions(url=url, query=query), as_of=None, scratch=loader.scratch
    )
    return loader.last


def refusal(loader, url, query):
    with pytest.raises(InputError) as refused:
        pull(loader, url, query)
    assert not any(loader.sizes())
    assert not list(loader.scratch.iterdir())
    return str(refused.value)


def test_a_table_gives_the_rows_of_its_file(loader, url):
    loader.load("linelist", LINELIST)
    expected = loader.rows()
    loaded = pull(loader, url, "select * from positives where coalesce(postcode, '') not like '%:x';")
    assert loader.rows() == expected
    assert loaded.as_of == date(2021, 1, 27)


def test_a_pull_that_brings_nothing_new_changes_nothing(loader, url):
    first = pull(loader, url, "select * from positives order by age")
    again = pull(loader, url, "select * from positives order by postcode")
    assert (again.new, again.snapshot) == (False, first.snapshot)
    assert pull(loader, url, "select * from positives union all (select * from positives limit 2)").new


def test_a_databases_own_types(loader, url):
    query = "select timestamptz '2021-06-14 23:30Z' as date, 1234.000 as cases, 'a\"b,\rc' as region"
    pull(loader, url, query, "series")
    assert loader.rows("date, region, cases") == [("2021-06-15", 'a"b, c', 1234)]


def test_a_connection_lost_half_way_loads_nothing(loader, url):
    query = """
        select date '2021-01-14' as specimen_date, null as death_date,
            case when n = 30000 then pg_terminate_backend(pg_backend_pid()) end as lost
        from generate_series(1, 60000) as n
    """
    # That some rows had arrived also shows that they are streamed.
    assert "the connection was lost after 20,000 rows" in refusal(loader, url, query)


def test_no_password_reaches_a_message_a_log_or_the_warehouse(loader, url, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    loaded = pull(loader, url, "select * from positives")
    seen = repr((loaded, loader.rows(table="snapshots")))
    loader.empty()
    seen += refusal(loader, url.replace("${LAB_PASSWORD}", "p@ss"), "select 1")
    monkeypatch.setenv("LAB_PASSWORD", "w:rd-that-is-wrong")
    seen += refusal(loader, url, "select 1")
    assert "password authentication failed" in seen
    assert not re.search("w:rd|w%3Ard|ss@", seen + caplog.text)


def test_a_bad_query_is_explained_without_anyones_details(loader, url):
    assert 'relation "nowhere" does not exist' in refusal(loader, url, "select * from nowhere")
    message = refusal(loader, url, "select postcode::date from positives")
    assert "InvalidDatetimeFormat" in message
    assert "ZZ" not in message
    assert (
        "zz" not in refusal(loader, url, "select replace(postcode, ' ', '')::regclass from positives").lower()
    )
    assert "no rows" in refusal(loader, url, "select * from positives where false")


def test_urls_that_cannot_work(loader):
    assert "environment variable NOT_SET" in refusal(loader, "sqlite:///${NOT_SET}", "select 1")
    assert "cannot be read" in refusal(loader, "not a url", "select 1")
    assert "no SQLAlchemy driver for nonesuch" in refusal(loader, "nonesuch://", "select 1")
    assert "there is no database" in refusal(loader, f"sqlite:///{loader.folder}/absent.db", "select 1")


def test_sqlite(loader):
    with closing(sqlite3.connect(loader.folder / "lab.db")) as db:
        db.executescript(
            "create table homes (location_id, postcode); insert into homes values (7, 'ZZ1 1AA')"
        )
    loaded = pull(loader, f"sqlite:///{loader.folder}/lab.db", "select * from homes", "locations")
    assert (loaded.as_of, loader.rows("location_id, postcode")) == (date.today(), [("7", "ZZ1 1AA")])


def test_postgresql_with_another_date_style(loader, url):
    query = "select timestamptz '2021-06-01 23:30Z' as specimen_date, date '03/06/2021' as death_date"
    pull(loader, f"{url}?options=-c%20DateStyle%3DSQL,DMY", query)
    assert loader.rows("specimen_date, death_date") == [("2021-06-02", "2021-06-03")]


def test_postgresql_with_no_encoding(loader, url, port):
    login = {"user": "reader", "password": postgres.PASSWORD, "dbname": "postgres", "autocommit": True}
    with psycopg.connect(host="127.0.0.1", port=port, **login) as db:
        db.execute("create database bytes encoding 'SQL_ASCII' template template0")
    url = url.removesuffix("postgres") + "bytes"
    query = "select date '2021-01-14' as specimen_date, null as death_date, {} as region"
    in_windows_1252 = query.format("convert_from('\\x4df46e', 'SQL_ASCII')")
    assert "client_encoding=win1252" in refusal(loader, url, in_windows_1252)
    for address, sql in ((url, query.format("'Môn'")), (f"{url}?client_encoding=win1252", in_windows_1252)):
        pull(loader, address, sql)
        assert loader.column("region") == ["Môn"]


@pytest.fixture
def sqlite_url(loader):
    with closing(sqlite3.connect(loader.folder / "lab.db")) as db:
        db.executescript("""
            create table tests (specimen_date, death_date, person_id hashed, region hashed, name);
            insert into tests values
                ('2021-01-14', null, x'0001', cast('Kent' as blob), 'Doe'),
                ('2021-01-14', null, x'0100', cast('Kent' as blob), cast(x'446f65e9' as text));
        """)
    return f"sqlite:///{loader.folder}/lab.db"


@pytest.mark.parametrize("kind", [bytes, memoryview])  # psycopg2 gives the second
def test_binary_ids_stay_distinct_and_binary_text_is_text(loader, sqlite_url, monkeypatch, kind):
    monkeypatch.setitem(sqlite3.converters, "HASHED", kind)
    pull(
        loader,
        f"{sqlite_url}?detect_types=1",
        "select specimen_date, death_date, person_id, region from tests",
    )
    assert loader.rows("person_id, region") == [("0x0001", "Kent"), ("0x0100", "Kent")]


def test_sqlites_errors_are_passed_on_only_if_they_cannot_quote_a_row(loader, sqlite_url):
    assert "no such table: nowhere" in refusal(loader, sqlite_url, "select * from nowhere")
    for query in ("select * from tests", "select json_extract('{}', name) from tests"):
        assert "Doe" not in refusal(loader, sqlite_url, query)


@pytest.fixture
def duckdb_file(loader):
    with duckdb.connect(loader.folder / "lab.duckdb") as db:
        db.execute(
            "create table tests as select '2021-01-14' as specimen_date, '' as death_date, 'Doe' as name"
        )
    return loader.folder / "lab.duckdb"


def test_duckdbs_errors_are_passed_on_only_if_they_cannot_quote_a_row(loader, duckdb_file):
    url = f"duckdb:///{duckdb_file}"
    assert "nowhere does not exist" in refusal(loader, url, "select * from nowhere")
    assert '"nothing" not found' in refusal(loader, url, "select nothing from tests")
    for cell in ("strptime(name, '%d/%m/%Y')", "name::date", "error(name)", "timezone(name, now())"):
        assert "Doe" not in refusal(loader, url, f"select {cell} from tests")


def test_a_duckdb_file_is_read_while_someone_else_has_it_open(loader, duckdb_file):
    script = (
        "import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input()"
    )
    command = [sys.executable, "-c", script, duckdb_file]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert pull(loader, f"duckdb:///{duckdb_file}", "select * from tests").rows == 1
        other.communicate(b"\n")


def test_the_documented_recipe_gives_the_counts_of_the_full_line_list(golden_project, url, tmp_path, cli):
    [recipe] = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "formats.md").read_text(), re.DOTALL)
    project = shutil.copytree(golden_project.layout.root, tmp_path / "project")

    def counts():
        done = cli("-C", project, "sql", "--private", "--format", "csv", "from counts.daily order by all")
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    expected = counts()
    done = cli("-C", project, "load", "linelist", "--url", url, "--query", recipe, "--as-of", "2021-01-27")
    assert done.returncode == 0, done.stderr
    assert len(expected) > 1000
    assert counts() == expected
    weighted = cli(
        "-C", project, "sql", "--private", "--format", "csv", "select max(cases) from raw.linelist"
    )
    assert int(weighted.stdout.split()[-1]) > 1
