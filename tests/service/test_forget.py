"""`forget` erases a snapshot wherever the project keeps it, and names the other places."""

import shutil

import duckdb
import pytest

from cfrwarehouse import InputError, Project
from cfrwarehouse.service.runner import run_job
from tests.support.service import configure

PERSON = "QXZ7PERSON"
TEXT = f"person_id,specimen_date,death_date,age\n{PERSON},2021-01-04,,80\n"


@pytest.fixture
def project(published, no_waiting):
    """Snapshot 1 is a series, and 2 a line list that came through the inbox."""
    (published.layout.inbox / "linelist" / "linelist_2021-01-10.csv").write_text(TEXT)
    assert [one.snapshot for one in published.ingest()] == [2]
    return published


def holders(folder):
    return {path for path in folder.rglob("*") if path.is_file() and holds_the_person(path)}


def holds_the_person(path):
    if path.name == "warehouse.duckdb":
        with duckdb.connect(path, read_only=True) as db:
            return bool(db.execute("from raw.linelist").fetchall())
    return PERSON.encode() in path.read_bytes()


def test_scheduled_backups_and_set_aside_copies_are_erased_too(project, tmp_path, caplog):
    run_job(project, "backup")
    configure(project, backup={"folder": str(tmp_path / "backups")})
    run_job(project, "backup")
    (project.layout.inbox / "series" / "wrong folder.csv").write_text(TEXT)
    project.ingest()
    assert len(holders(tmp_path)) == 7  # three warehouses, three loaded files and the one set aside
    caplog.clear()
    project.forget(2)
    assert holders(tmp_path) == set()
    assert caplog.text == ""
    [backup] = (tmp_path / "backups").iterdir()
    assert Project(backup).snapshots()["snapshot"].tolist() == [1]
    assert Project(backup).verify("2021-02-28") == []


def test_each_copy_that_is_not_the_projects_to_erase_is_named(project, tmp_path, cli):
    configure(project, backup={"folder": str(tmp_path / "backups")})
    by_hand = project.backup(tmp_path / "backups" / "by hand")
    (project.layout.inbox / "linelist" / "first try.csv").write_text(TEXT.replace("specimen_date", "when"))
    project.ingest()
    waiting = project.layout.inbox / "linelist" / "again.csv"
    waiting.write_text(TEXT)
    project.load("linelist", waiting, as_of="2021-01-17")
    done = cli("-C", project.layout.root, "forget", 2)
    assert done.returncode == 0
    for place in (by_hand, waiting, "set-aside/linelist/first try.csv", "Snapshot 3"):
        assert str(place) in done.stderr
    assert holders(by_hand)


def test_a_backup_out_of_reach_is_named_and_a_second_forget_erases_it(project, tmp_path, caplog):
    disk = tmp_path / "disk"
    configure(project, backup={"folder": str(disk)})
    run_job(project, "backup")
    unmounted = disk.rename(tmp_path / "unmounted")
    project.forget(2)
    assert f"The backup {disk}" in caplog.text
    unmounted.rename(disk)
    project.forget(2)
    assert holders(tmp_path) == set()
    with pytest.raises(InputError, match="no snapshot 2"):
        project.forget(2)


def test_a_project_that_has_moved_still_erases_the_backups_inside_it(project, tmp_path):
    run_job(project, "backup")
    Project(shutil.move(project.layout.root, tmp_path / "moved")).forget(2)
    assert holders(tmp_path) == set()
