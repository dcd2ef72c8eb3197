import shutil
import stat

import pytest

from cfrwarehouse import Project
from cfrwarehouse.errors import InputError
from cfrwarehouse.service.runner import run_job
from tests.support.ready_made import copy_project
from tests.support.service import configure, last_runs, write_job, write_series


def test_a_backup_restores_a_lost_project(published, hook, no_waiting, tmp_path, cli):
    configure(published, notify={"urls": [hook.url]})
    write_job(published, "export", "pass")
    write_series(published.layout.inbox / "series", 56)
    run_job(published, "inbox_sweep")
    estimates = published.sql("select * from estimates order by all")
    bulletin = published.layout.bulletin("2021-02-28").read_bytes()

    assert cli("-C", published.layout.root, "backup", tmp_path / "safe" / "copy").returncode == 0
    assert stat.S_IMODE((tmp_path / "safe" / "copy").stat().st_mode) == 0o700
    shutil.rmtree(published.layout.root)
    restored = Project(shutil.copytree(tmp_path / "safe" / "copy", tmp_path / "restored"))

    assert restored.sql("select * from estimates order by all").equals(estimates)
    assert restored.verify("2021-02-28") == []
    assert restored.layout.bulletin("2021-02-28").read_bytes() == bulletin
    assert [path.name for path in restored.layout.loaded.glob("*/*")] == ["series_2021-02-28.csv"]
    write_series(restored.layout.inbox / "series", 63)
    assert [one.rows for one in restored.ingest()] == [63]
    run_job(restored, "export")
    assert set(last_runs(restored)) == {"inbox_sweep", "export"}
    assert len(hook.posts) == 1


def test_a_take_down_lasts_when_a_scheduled_backup_is_restored(published, tmp_path, caplog):
    for folder in ("lost", "backups"):
        configure(published, backup={"folder": str(tmp_path / folder)})
        run_job(published, "backup")
    shutil.rmtree(tmp_path / "lost")
    published.withdraw("2021-02-28", "Too much", take_down=True)
    assert f"The backup {tmp_path / 'lost'}" in caplog.text
    assert not (tmp_path / "lost").exists()
    [backup] = (tmp_path / "backups").iterdir()
    restored = Project(shutil.copytree(backup, tmp_path / "restored"))
    assert not list(restored.layout.bulletins.rglob("data.*"))
    assert "taken down" in restored.bulletin("2021-02-28").read_text()


@pytest.mark.parametrize(
    "place", ["bulletins/copy", "inbox/series/copy", "private/scratch/copy", "jobs/copy"]
)
def test_a_backup_cannot_go_where_it_would_be_served_swept_or_copied(empty, place):
    with pytest.raises(InputError, match="cannot go in"):
        empty.backup(empty.layout.root / place)
    assert not (empty.layout.root / place).exists()


def test_a_backup_takes_an_empty_folder_but_replaces_nothing(empty, tmp_path):
    (tmp_path / "copy").mkdir()
    empty.backup(tmp_path / "copy")
    for taken in (tmp_path / "copy", tmp_path / "copy" / "cfrwarehouse.toml", empty.layout.root):
        with pytest.raises(InputError, match="already exists"):
            empty.backup(taken)
    with pytest.raises(InputError, match="No backup was made"):
        empty.backup(tmp_path / "copy" / "cfrwarehouse.toml" / "below")


def test_the_job_keeps_the_latest_and_deletes_only_what_it_made(empty, tmp_path):
    folder = tmp_path / "backups"
    configure(empty, backup={"folder": str(folder), "keep": 2})
    by_hand = empty.backup(folder / f"{empty.layout.root.name}-20200101T000000Z-0000")

    def back_up(project):
        before = set(folder.iterdir())
        run_job(project, "backup")
        [new] = set(folder.iterdir()) - before
        return new

    made = [back_up(empty) for _ in range(3)]
    of_a_twin = back_up(copy_project(empty, tmp_path / "twin"))
    assert set(folder.iterdir()) == {by_hand, *made[1:], of_a_twin}


def test_a_backup_does_not_hold_the_backups_before_it(empty):
    for _ in range(2):
        run_job(empty, "backup")
    assert len(list(empty.layout.root.rglob("warehouse.duckdb"))) == 3
