"""A project's files survive bad input, and migrations are recorded and checked."""

import os
import shutil

import duckdb
import pytest
from filelock import FileLock

from cfrwarehouse import InputError, Project
from cfrwarehouse.warehouse import migrate
from tests.conftest import GOLDEN, ROOT


def databases(folder):
    return {name: (folder / "private" / f"{name}.duckdb").read_bytes() for name in ("warehouse", "vintages")}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "feed_2021-02-03.csv"),
        ("", "empty"),
        ("specimen_date,age\n2021-01-01,80\n", "death_date"),
        ("specimen_date,death_date\nsoon,\nlater,\n", "specimen_date"),
    ],
)
def test_a_bad_file_exits_3_and_loads_nothing_not_even_the_good_file_beside_it(cli, folder, content, said):
    good, bad = folder / "feed_2021-02-02.csv", folder / "feed_2021-02-03.csv"
    good.write_text("specimen_date,death_date\n2021-01-01,\n")
    if content is not None:
        bad.write_text(content)
    before = databases(folder)
    done = cli("-C", folder, "load", "linelist", good, bad)
    assert (done.returncode, done.stdout) == (3, "")
    assert said in done.stderr
    assert databases(folder) == before


@pytest.mark.parametrize(("text", "said"), [("min_aeg = 3", '"min_age"'), ("title = Risk", "line 1")])
def test_a_bad_settings_file_stops_a_run(cli, folder, text, said):
    (folder / "cfrwarehouse.toml").write_text(text)
    before = databases(folder)
    done = cli("-C", folder, "run")
    assert done.returncode == 3
    assert "cfrwarehouse.toml" in done.stderr
    assert said in done.stderr
    assert databases(folder) == before


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (["load", "linelst", "x.csv"], 3, 'Did you mean "linelist"?'),
        (["load", "linelist"], 3, "either files, or --url"),
        (["load", "linelist", "x.csv", "--column", "age"], 2, "NAME=VALUE"),
        (["run", "--as-of", "27/01/2021"], 3, "year-month-day"),
        (["verify", "2021-01-28"], 3, "2021-01-27"),
        (["forget", "99"], 3, "99"),
    ],
)
def test_a_mistyped_command_is_explained(cli, folder, arguments, code, said):
    done = cli("-C", folder, *arguments)
    assert done.returncode == code
    assert said in done.stderr


def test_a_run_whose_only_new_file_is_bad_does_not_pass_for_a_quiet_week(cli, folder, monkeypatch):
    monkeypatch.setattr("cfrwarehouse.feeds.inbox.STILL_SECONDS", 0)
    (folder / "inbox" / "linelist" / "week.csv").write_text("<html>Please sign in</html>")
    assert cli("-C", folder, "run").returncode == 3
    again = cli("-C", folder, "run")
    assert again.returncode == 0
    assert "Nothing new" in again.stdout


def test_a_folder_that_is_no_project_is_left_empty(cli, tmp_path):
    done = cli("-C", tmp_path, "run")
    assert done.returncode == 3
    assert "cfrwarehouse init" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_path_that_duckdb_would_take_for_a_url_is_refused(cli, tmp_path):
    done = cli("init", tmp_path / "why?")
    assert done.returncode == 3
    assert 'a path with a "?"' in done.stderr


def test_init_never_replaces_a_project(cli, folder):
    before = databases(folder), (folder / "cfrwarehouse.toml").read_text()
    assert cli("init", folder).returncode == 3
    assert (databases(folder), (folder / "cfrwarehouse.toml").read_text()) == before


def test_init_completes_a_folder_that_has_only_its_settings(cli, tmp_path):
    folder = tmp_path / "it's [a] folder*"
    folder.mkdir()
    (folder / "cfrwarehouse.toml").write_text("min_age = 80\n")
    assert cli("-C", folder, "snapshots").returncode == 3
    assert cli("init", folder).returncode == 0
    assert cli("-C", folder, "load", "linelist", GOLDEN / "linelist_2021-01-27.csv").returncode == 0
    assert cli("-C", folder, "run").returncode == 0
    assert Project(folder).settings.min_age == 80
    assert len(Project(folder).vintages()) == 1


def test_losing_the_store_never_costs_the_copy_which_can_restore_it(cli, folder):
    store = folder / "private" / "vintages.duckdb"
    store.unlink()
    copy = (folder / "results.duckdb").read_bytes()
    assert [cli("-C", folder, "run").returncode, cli("init", folder).returncode] == [3, 3]
    assert (folder / "results.duckdb").read_bytes() == copy
    shutil.copyfile(folder / "results.duckdb", store)
    assert cli("-C", folder, "verify", "2021-01-27").returncode == 0


def test_a_busy_project_exits_5_but_still_answers_queries(cli, folder, monkeypatch):
    monkeypatch.setattr("cfrwarehouse.project.folder.WAIT_SECONDS", 0)
    with FileLock(folder / "private" / "lock"):
        assert cli("-C", folder, "snapshots").returncode == 5
        assert (
            cli("-C", folder, "sql", "select vintage from vintages", "--format", "csv").stdout
            == "vintage\n2021-01-27\n"
        )


def test_forget_erases_the_file_that_came_through_the_inbox(folder):
    kept = folder / "private" / "loaded" / "1" / "linelist.csv"
    kept.parent.mkdir(parents=True)
    kept.write_text("a person")
    Project(folder).forget(1)
    assert not kept.parent.exists()


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    """A copy of the migrations, which a test may add to or edit as a later release might."""
    shutil.copytree(ROOT / "migrations", tmp_path / "migrations")
    installed = migrate.files
    monkeypatch.setattr(
        migrate, "files", lambda name: tmp_path / "migrations" if "migrations" in name else installed(name)
    )
    monkeypatch.setattr(migrate, "_sql_files", migrate._sql_files.__wrapped__)  # without its cache
    return tmp_path / "migrations" / "vintages"


def next_migration(folder):
    return folder / f"{len(list(folder.glob('*.sql'))) + 1:04}_next.sql"


def test_a_new_migration_is_applied_once_and_keeps_every_estimate(folder, later_release):
    query = "select * from estimates order by all"
    before = Project(folder).sql(query)
    next_migration(later_release).write_text("create table more as select 1 as one;")
    assert Project(folder).sql("from more")["one"].tolist() == [1]
    applied = Project(folder).sql("select name from meta.migrations order by number")["name"].tolist()
    assert applied == sorted(path.name for path in later_release.glob("*.sql"))
    assert Project(folder).sql(query).equals(before)


def test_a_migration_that_fails_half_way_changes_nothing(folder, later_release):
    bad = next_migration(later_release)
    bad.write_text("delete from vintage_log; select error('half way');")
    with pytest.raises(duckdb.Error, match="half way"):
        Project(folder).snapshots()
    bad.unlink()
    assert Project(folder).vintages()["status"].tolist() == ["published"]


@pytest.mark.parametrize(
    "ending", ["checkpoint", "pragma disable_checkpoint_on_shutdown"], ids=["file", "log"]
)
def test_a_long_running_program_notices_that_a_newer_release_has_migrated_the_project(folder, ending):
    project = Project(folder)
    os.utime(project.layout.warehouse, (1000, 1000))
    assert len(project.snapshots()) == 4
    with duckdb.connect(project.layout.warehouse) as db:
        db.execute(f"insert into meta.migrations values (999, '0999_future.sql', '', now()); {ending}")
    with pytest.raises(InputError, match="written by a newer cfrwarehouse"):
        project.snapshots()


def test_an_edited_migration_is_refused(folder, later_release):
    with (later_release / "0001_vintages.sql").open("a") as migration:
        migration.write("-- edited\n")
    with pytest.raises(InputError, match=r"different 0001_vintages\.sql"):
        Project(folder).snapshots()
