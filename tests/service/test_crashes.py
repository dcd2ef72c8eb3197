"""Kills, Ctrl-C, full disks and newer databases, in real processes."""

import signal
import subprocess

import pytest

from cfrwarehouse.warehouse.database import connect
from tests.conftest import COMMAND
from tests.support.crashes import command, ctrl_c, fill_the_disk, kill
from tests.support.ready_made import copy_project
from tests.support.service import write_series

EARLIER, NEW = "2021-02-28", "2021-03-07"

STAGES = {
    "storing rows": ["insert into raw.snapshots"],
    "rows committed": ["insert into raw.snapshots", "committed"],
    "storing the vintage": ["insert into vintage_log"],
    "vintage committed": ["insert into vintage_log", "committed"],
    "copying the results": ["insert into vintage_log", r"rename to .*/results\.duckdb"],
    "writing the bulletin": [r"write .*/data\.csv"],
    "listing the bulletin": [r"rename to .*/index\.html"],
}


def numbers(project, vintage):
    with project.reader() as db:
        return [
            db.execute(f"from {table} where vintage = '{vintage}' order by all").fetchall()
            for table in ("daily_counts", "delay_pmf", "estimates", "risk_ratios")
        ]


def edition(project, vintage):
    folder = project.layout.bulletins / vintage
    return {path.name: path.read_bytes() for path in folder.glob("*")}


@pytest.fixture(scope="module")
def undisturbed(published_original, tmp_path_factory):
    """What the next run gives when nothing goes wrong."""
    folder = tmp_path_factory.mktemp("undisturbed")
    project = copy_project(published_original, folder / "project")
    project.load("series", write_series(folder, 63))
    project.run()
    return {vintage: (numbers(project, vintage), edition(project, vintage)) for vintage in (EARLIER, NEW)}


@pytest.fixture
def project(published, no_waiting):
    """One vintage, and the next week's file in the inbox."""
    write_series(published.layout.inbox / "series", 63)
    return published


def assert_recovers(project, undisturbed, cli):
    new_numbers, new_edition = undisturbed[NEW]
    assert (numbers(project, EARLIER), edition(project, EARLIER)) == undisturbed[EARLIER]
    assert numbers(project, NEW) in (new_numbers, [[], [], [], []])
    assert set(edition(project, NEW)) in (set(new_edition), set())

    done = cli("-C", project.layout.root, "run")
    assert done.returncode == 0, done.stderr
    assert sorted(project.vintages().vintage) == [EARLIER, NEW]
    assert list(project.snapshots().rows) == [56, 63]
    assert numbers(project, NEW) == new_numbers
    assert set(edition(project, NEW)) == set(new_edition)
    assert edition(project, NEW)["data.csv"] == new_edition["data.csv"]
    assert f"{NEW}/bulletin.html" in (project.layout.bulletins / "index.html").read_text()
    assert list(project.layout.inbox.rglob("*.*")) == []
    assert list(project.layout.scratch.iterdir()) == []


@pytest.mark.parametrize("stage", STAGES)
def test_after_a_kill_the_next_run_finishes_the_job(project, undisturbed, cli, stage):
    done = command(project, "run", mishap=kill, before=STAGES[stage])
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert_recovers(project, undisturbed, cli)


@pytest.mark.parametrize(
    "stage", ["storing rows", "storing the vintage", "vintage committed", "writing the bulletin"]
)
def test_after_a_full_disk_the_next_run_finishes_the_job(project, undisturbed, cli, stage):
    done = command(project, "run", mishap=fill_the_disk, before=STAGES[stage])
    assert done.returncode == 3, done.stderr
    assert "the disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert_recovers(project, undisturbed, cli)


def test_after_ctrl_c_the_next_run_finishes_the_job(project, undisturbed, cli):
    for stage in ("storing rows", "storing the vintage", "writing the bulletin"):
        done = command(project, "run", mishap=ctrl_c, before=STAGES[stage])
        assert (done.returncode, "Traceback" in done.stderr) == (130, False), done.stderr
    assert_recovers(project, undisturbed, cli)


def test_a_killed_load_of_two_files_stores_neither(published, tmp_path):
    files = write_series(tmp_path, 63), write_series(tmp_path, 70)
    done = command(published, "load", "series", *files, mishap=kill, before=["insert into raw.snapshots"] * 2)
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert published.sql("select count(*) as n from raw.series", private=True).n[0] == 56
    assert list(published.snapshots().rows) == [56]


def test_a_migration_cut_short_is_undone_and_then_finished(project, undisturbed):
    half_way = ["meta.added", "create view"]
    assert command(project, "run", newer=True, mishap=kill, before=half_way).returncode == -signal.SIGKILL
    assert command(project, "run", newer=True, mishap=fill_the_disk, before=half_way).returncode == 3
    assert numbers(project, EARLIER) == undisturbed[EARLIER][0]
    assert list(project.snapshots().rows) == [56]

    # Killed with the first database migrated but for its log, then half way through the second.
    for before in (["meta.added", "committed"], half_way):
        assert command(project, "run", newer=True, mishap=kill, before=before).returncode == -signal.SIGKILL
    done = command(project, "run", newer=True)
    assert done.returncode == 0, done.stderr
    with connect(project.layout.results, read_only=True) as db:
        for vintage in (EARLIER, NEW):
            estimates = db.execute(f"from estimates where vintage = '{vintage}' order by all").fetchall()
            assert estimates == undisturbed[vintage][0][2]
    assert edition(project, NEW)["data.csv"] == undisturbed[NEW][1]["data.csv"]


@pytest.mark.parametrize("mishap", [kill, fill_the_disk])
def test_a_backup_cut_short_is_absent(published, tmp_path, mishap):
    folder = tmp_path / "backups"
    done = command(published, "backup", folder / "copy", mishap=mishap, before=[r"write .*/vintages\.duckdb"])
    assert done.returncode == (-signal.SIGKILL if mishap is kill else 3), done.stderr
    assert not (folder / "copy").exists()
    published.backup(folder / "copy")
    assert [path.name for path in folder.iterdir()] == ["copy"]


@pytest.mark.parametrize("database", ["warehouse", "vintages"])
def test_a_newer_database_is_refused_untouched(project, database, cli):
    path = getattr(project.layout, database)
    with connect(path) as db:
        db.execute("insert into meta.migrations values (999, '0999_future.sql', '', now())")
    before = path.read_bytes(), path.stat().st_mtime_ns
    done = subprocess.run([*COMMAND, "-C", project.layout.root, "run"], capture_output=True, text=True)
    others = (["status"], ["serve", "--port", 0], ["snapshots"], ["forget", 1], ["verify", EARLIER])
    for refusal in (done, *(cli("-C", project.layout.root, *arguments) for arguments in others)):
        assert refusal.returncode == 3, refusal.stderr
        assert "written by a newer cfrwarehouse" in refusal.stderr
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before
    assert (project.layout.inbox / "series" / f"series_{NEW}.csv").exists()
