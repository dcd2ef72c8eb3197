"""What version 0.1.0 stored and offered still works."""

from importlib import import_module

import duckdb
import openpyxl
import pytest

import cfrwarehouse
from cfrwarehouse.service.history import open_history
from tests.support.projects import rows

HOMES = {
    "errors": ["BusyError", "CfrError", "HeldError", "InputError"],
    "estimators.delay": ["Delay"],
    "library.api": ["estimate", "fit_delay"],
    "project": ["Project"],
}


@pytest.mark.parametrize("module", HOMES)
def test_public_names_import_from_the_modules_that_defined_them(module):
    for name in HOMES[module]:
        assert name in cfrwarehouse.__all__
        assert getattr(import_module(f"cfrwarehouse.{module}"), name) is getattr(cfrwarehouse, name)


def test_it_opens_whole_and_its_warnings_gain_codes(released_project):
    with duckdb.connect(released_project.layout.results, read_only=True) as db:
        tables = db.sql("select table_name from information_schema.tables where table_schema = 'main'")
        queries = [
            f"""select count(*), sum(hash({", ".join(f'"{c}"' for c in db.sql(f"from {table}").columns)})) from {table}"""
            for (table,) in tables.fetchall()
        ]
        before = [db.sql(query).fetchall() for query in queries]
    assert len(queries) > 15
    with released_project.reader() as db:
        assert [db.sql(query).fetchall() for query in queries] == before
    assert rows(
        released_project, "select code from notes where vintage = '2021-03-18' order by position"
    ) == [
        ("notifications_begin_late",),
        ("notifications_unlinked",),
    ]
    assert len(released_project.snapshots()) == 5
    with open_history(released_project.layout) as history:
        assert history.last_runs()["weekly_bulletin"].outcome == "done"


def test_it_verifies_and_takes_its_next_week(released_project, tmp_path):
    assert released_project.verify("2021-03-18") == []
    assert not released_project.run().new
    for feed in ("linelist", "notifications"):
        released_project.load(feed, tmp_path / "next_week" / f"{feed}_2021-03-25.csv")
    assert released_project.run()[:2] == ("2021-03-25", "published")
    assert "Female" in released_project.layout.bulletin("2021-03-25").read_text()
    by_sex = rows(released_project, "select distinct vintage from standardised where dimension = 'sex'")
    assert by_sex == [("2021-03-25",)]
    assert released_project.verify("2021-03-25") == []


def test_its_smooth_estimates_are_of_an_older_method(upgraded_project, tmp_path, cli):
    done = cli("-C", upgraded_project.layout.root, "verify", "2021-03-11")
    assert done.returncode == 0
    assert "Not recomputed: the smooth method" in done.stdout
    upgraded_project.load("linelist", tmp_path / "next_week" / "linelist_2021-03-25.csv")
    upgraded_project.estimate()
    table, summary = upgraded_project.compare("2021-03-18", "2021-03-25", top=None)
    revised = table.query("difference == 'revised'")
    assert "smooth from version 1 to" in summary
    assert set(revised.query("method_change != 0")["method"]) == {"smooth"}
    parts = revised[["data", "delay", "settings", "method_change"]].sum(axis=1, skipna=False)
    assert list(parts) == pytest.approx(list(revised["change"]))


def test_a_hold_against_one_of_its_vintages_mentions_the_upgrade(upgraded_project, tmp_path):
    path = tmp_path / "next_week" / "linelist_2021-03-25.csv"
    path.write_text("\n".join(path.read_text().splitlines()[::2]))
    upgraded_project.load("linelist", path)
    assert "2021-03-18 was made before an upgrade" in upgraded_project.estimate().reasons[-1]


def test_its_workbooks_sheets_keep_their_names(upgraded_project):
    def sheets():
        return openpyxl.load_workbook(
            upgraded_project.layout.bulletins / "2021-03-18" / "data.xlsx"
        ).sheetnames

    before = sheets()
    upgraded_project.bulletin("2021-03-18")
    assert sheets()[: len(before)] == before
