"""results.duckdb, in the hands of analysts."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pytest

from cfrwarehouse import InputError
from cfrwarehouse.vintages.storage.results_copy import results_are_current
from tests.conftest import COMMAND
from tests.support.projects import rows, series

ANALYST = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "read")
for query in sys.stdin:
    print(db.execute(query).fetchall(), flush=True)
"""
NAMES = "select vintage from vintages"
BOTH = [("2021-01-20",), ("2021-01-27",)]


@contextmanager
def analyst(path, mode):
    """Another process with a file open. It ends by being killed, so that it tidies nothing away."""
    if mode == "write":
        path.chmod(0o644)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", ANALYST, path, mode], **pipes) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        try:
            assert ask("select 1") == "[(1,)]"
            yield ask
        finally:
            process.kill()


def load_next_week(project):
    file = project.layout.root / "series_2021-01-27.csv"
    series("2021-01-27").to_csv(file, index=False)
    project.load("series", file)


def next_week(project):
    load_next_week(project)
    assert project.estimate().status == "published"


def test_an_open_reader_neither_blocks_a_run_nor_is_disturbed_by_it(project):
    with analyst(project.layout.results, "read") as ask:
        next_week(project)
        assert ask("select distinct vintage from estimates") == "[('2021-01-20',)]"
        assert rows(project, NAMES) == BOTH
    assert not project.layout.results.stat().st_mode & 0o222


def test_a_log_left_by_a_writer_is_never_replayed_onto_a_later_copy(project):
    with analyst(project.layout.results, "write") as ask:
        assert ask("delete from vintage_log") == "[(1,)]"
        next_week(project)
    with duckdb.connect(project.layout.results, read_only=True) as db:
        assert db.execute(NAMES).fetchall() == BOTH
    assert (project.layout.root / "results.duckdb.set-aside.wal").exists()


def test_a_writer_that_keeps_the_copy_open_does_not_shut_out_queries(project):
    with analyst(project.layout.results, "write"):
        assert rows(project, NAMES) == BOTH[:1]


def _write_and_cover_up(path):
    path.chmod(0o644)
    with duckdb.connect(path) as db:
        db.execute("update vintage_log set status = 'held'")
    path.chmod(0o444)


def _truncate(path):
    path.chmod(0o644)
    path.write_bytes(b"")


@pytest.mark.parametrize("harm", [Path.unlink, _write_and_cover_up, _truncate])
def test_a_harmed_copy_is_restored(project, harm):
    assert results_are_current(project.layout)
    harm(project.layout.results)
    assert rows(project, "select status from vintages") == [("published",)]
    assert project.layout.results.read_bytes() == project.layout.vintages.read_bytes()


def test_a_change_committed_just_before_a_kill_reaches_the_copy(project):
    with analyst(project.layout.vintages, "write") as ask:
        assert ask("insert into notes values ('2021-01-20', 99, 'committed', 'source_unused')") == "[(1,)]"
    assert Path(f"{project.layout.vintages}.wal").exists()
    assert rows(project, "select note from notes where position = 99") == [("committed",)]


def test_a_copy_that_cannot_be_replaced_is_a_warning_and_is_mended_later(project, monkeypatch, caplog):
    replace = Path.replace

    def as_on_windows(path, target):
        if target == project.layout.results:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        load_next_week(project)
        project.run()
    assert "results.duckdb could not be replaced" in caplog.text
    assert project.layout.bulletin("2021-01-27").exists()
    assert not list(project.layout.root.glob(".*.new"))
    assert rows(project, NAMES) == BOTH


def test_two_runs_at_once_make_one_vintage(project):
    load_next_week(project)
    runs = [subprocess.Popen([*COMMAND, "-C", project.layout.root, "run"]) for _ in range(2)]
    assert sorted(run.wait() for run in runs) in ([0, 0], [0, 5])
    assert rows(project, NAMES) == BOTH


@pytest.mark.parametrize("name", ["results", "vintages", "estimates", "store", "my copy"])
def test_the_file_works_alone_under_any_name_or_alias(one_vintage, tmp_path, name):
    path = shutil.copy(one_vintage.layout.results, tmp_path / f"{name}.duckdb")
    calls = [
        "estimates_as_of('2021-02-01')",
        "estimates_published_at(now())",
        "compare_vintages('2021-01-20', '2021-01-20')",
    ]
    with duckdb.connect(path, read_only=True) as db:
        [(expected,)] = db.execute("select count(*) from latest_estimates").fetchall()
        assert [db.execute(f"select count(*) from {call}").fetchone()[0] for call in calls] == [expected] * 3
    with duckdb.connect() as db:
        db.execute(f"attach '{path}' as other (read_only); create table estimates as select 1 as mine")
        assert db.execute("select count(*) from other.latest_estimates").fetchall() == [(expected,)]
        assert db.execute("select count(*) from other.revisions").fetchone()[0] > 0
        [(tags,)] = db.execute("select tags from duckdb_databases() where database_name = 'other'").fetchall()
    assert expected > 0
    assert re.match(r"v1\.0\.0", tags["storage_version"])


@pytest.mark.parametrize(
    "query",
    [
        "select v.vintage, e.vintage from vintages as v, estimates_as_of(v.as_of) as e",
        "select vintage, (select max(vintage) from estimates_as_of(as_of)) from vintages",
        "select vintage, (select max(vintage) from estimates_as_of(vintage)) from vintages",
        "select vintage, (select max(vintage) from estimates_published_at(changed_at)) from vintage_log",
        """with vintages as (select 1), sources as (select 1), vintage_log as (select 1)
        select '2021-01-20', vintage from estimates_as_of('2021-01-26')
        union select '2021-01-27', vintage from estimates_published_at(now())""",
    ],
)
def test_the_callers_own_names_do_not_change_what_a_macro_gives(two_vintages, query):
    assert set(rows(two_vintages, query)) == {("2021-01-20", "2021-01-20"), ("2021-01-27", "2021-01-27")}


def test_a_comparison_reads_the_vintages_named_or_fails(two_vintages):
    counted = "select count(cfr_a) from compare_vintages('2021-01-20', '2021-01-27')"
    assert rows(two_vintages, f"with estimates as (from latest_estimates) {counted}") == rows(
        two_vintages, "select count(cfr) from estimates where vintage = '2021-01-20'"
    )
    with pytest.raises(InputError, match='no vintage "2021-1-20"'):
        two_vintages.sql(counted.replace("01-20", "1-20"))
