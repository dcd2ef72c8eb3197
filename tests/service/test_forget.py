"""`forget` erases a snapshot wherever the project keeps it, and names the other places."""

import os
import shutil

import duckdb
import pytest

from cfrwarehouse import InputError, Project
from cfrwarehouse.service.runner import run_job
from cfrwarehouse.service.status import status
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


ARCHIVE = (
    "published,person_id,specimen_date,death_date,age\n"
    f"2021-01-10,{PERSON},2021-01-04,,80\n2021-01-17,other,2021-01-04,,80\n"
)


@pytest.fixture
def archived(empty, no_waiting):
    """The person is in snapshot 1, and the file is kept under snapshot 2."""
    configure(empty, feeds={"linelist": {"columns": {"snapshot": "published"}}})
    (empty.layout.inbox / "linelist" / "archive.csv").write_text(ARCHIVE)
    assert [one.snapshot for one in empty.ingest()] == [1, 2]
    return empty


def test_every_kept_copy_of_an_archive_goes_with_any_of_its_snapshots(archived, tmp_path, caplog):
    longer = ARCHIVE + "2021-01-24,other,2021-01-04,,80\n"
    (archived.layout.inbox / "linelist" / "archive.csv").write_text(longer)
    (archived.layout.inbox / "series" / "wrong folder.csv").write_text(ARCHIVE)
    archived.ingest()
    run_job(archived, "backup")
    waiting = archived.layout.inbox / "linelist" / "again.csv"
    waiting.write_text(longer)
    archived.forget(1)
    assert [path for path in tmp_path.rglob("*.csv") if holds_the_person(path)] == [waiting]
    assert f"{waiting} is the same file" in caplog.text
    assert archived.snapshots()["snapshot"].tolist() == [2, 3]


def test_an_archive_is_incomplete_only_in_the_snapshots_that_changed(archived):
    def told_to_forget():
        details = status(archived).table.query("state == 'changed'").detail
        return details.str.extract(r"forget (\d+)")[0].tolist()

    kept = archived.layout.loaded / "2" / "archive.csv"
    os.utime(kept, (1000, 1000))
    assert (archived.ingest(), told_to_forget()) == ([], [])
    kept.write_text(ARCHIVE + "2021-01-10,late,2021-01-05,,80\n2021-01-24,other,2021-01-04,,80\n")
    assert [(one.snapshot, one.new) for one in archived.ingest()] == [(3, True), (2, False), (4, True)]
    assert told_to_forget() == ["1"]
    archived.forget(1)
    assert told_to_forget() == []
