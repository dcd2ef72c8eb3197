"""A snapshot's date, when it is new, and that a load is all or nothing."""

import hashlib
import signal
import subprocess
import sys
from datetime import date, timedelta

import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import load
from cfrwarehouse.feeds.snapshot_date import snapshot_date
from cfrwarehouse.warehouse.database import connect
from tests.support.loader import HEADER, lines, people
from tests.support.ready_made import new_warehouse

FILE = lines(HEADER, *people(20))  # Its last date is 20 January 2021.
REGISTER = lines("location_id,postcode", "1-1,ZZ1 1AA")


@pytest.mark.parametrize(
    "name",
    [
        *("a_2021-02-03.csv", "a20210203.csv", "a_20210203_0930.csv", "a_202102030930.csv", "2021_2_3.csv"),
        *(
            "3_February_2021_a.csv",
            "a 3rd Feb 2021.xlsx",
            "03feb2021.csv",
            "Feb 3, 2021.csv",
            "03-02-2021.csv",
        ),
        *("02-03-2021.csv", "210203COVID19.csv", "a_03.02.21.csv", "2020-03-01_to_2021-02-03.csv"),
    ],
)
def test_the_date_in_a_name(name):
    assert snapshot_date([name], [], date(2021, 2, 1), None) == (date(2021, 2, 3), "name")


@pytest.mark.parametrize("name", ["covid19.csv", "export_150612.csv", "job_88123456.csv", "cases_2021.csv"])
def test_other_numbers_in_a_name_are_not_dates(name):
    assert snapshot_date([name], [], date(2021, 2, 1), None) == (date(2021, 2, 1), "rows")


def test_titles_give_the_date_of_the_data_and_not_of_their_start_or_next_edition():
    titles = ["Tests since 1 March 2020", "Published 3 February 2021. Next update 10 February 2021"]
    assert snapshot_date(["a.csv"], titles, date(2021, 2, 1), None).day == date(2021, 2, 3)
    assert snapshot_date(["a.csv"], titles[:1], date(2021, 2, 1), None).by == "rows"


def test_a_register_named_by_its_month_or_ambiguously():
    assert snapshot_date(["HSCA April 2021.xlsx"], [], None, None).day == date(2021, 4, 1)
    with pytest.raises(InputError, match="--as-of"):
        snapshot_date(["01-04-2021.csv"], [], None, None)


def test_a_snapshot_records_its_file(loader):
    loader.load("linelist", FILE, "a.csv")
    digest = hashlib.sha256(FILE.encode()).hexdigest()
    assert loader.rows("as_of, dated, file_name, sha256, rows", "snapshots") == [
        ("2021-01-20", True, "a.csv", digest, 20)
    ]
    assert "the last date in its rows" in loader.report


def test_an_undated_register_is_marked(loader):
    loader.load("locations", REGISTER)
    assert loader.rows("dated", "snapshots") == [(False,)]
    assert not loader.load("locations", REGISTER).new


def test_a_date_in_the_future_is_refused(loader):
    tomorrow = date.today() + timedelta(1)
    assert "in the future" in loader.refusal("linelist", FILE, as_of=tomorrow)
    assert "in the future" in loader.refusal("linelist", FILE, f"a_{tomorrow}.csv")
    assert loader.load("linelist", FILE, f"a_{tomorrow}.csv", as_of=date(2021, 2, 1)).as_of == date(
        2021, 2, 1
    )


def test_a_name_dated_before_its_rows_is_pointed_out(loader):
    loader.load("linelist", FILE, "from_2021-01-01.csv")
    assert "19 dates after 2021-01-01" in loader.warnings


def test_a_lone_late_date_that_dates_the_snapshot_is_pointed_out(loader):
    loader.load("linelist", FILE + "Q,2021-01-14,2021-11-20,80\n")
    assert "304 days after any other date" in loader.warnings


def test_the_same_bytes_read_the_same_way_change_nothing(loader):
    first = loader.load("linelist", FILE, "a.csv")
    again = loader.load("linelist", FILE, "b.csv", columns={"age": "AGE"}, max_unusable_share=0.5)
    assert (again.new, again.snapshot) == (False, first.snapshot)
    assert loader.load("linelist", FILE, where={"age": "70"}).new


def test_a_stalled_export_is_not_fresh_data_unless_the_user_says_so(loader):
    loader.load("linelist", FILE, "a_2021-01-21.csv")
    stalled = loader.load("linelist", FILE, "a_2021-01-28.csv")
    assert (stalled.new, stalled.as_of) == (False, date(2021, 1, 21))
    assert "--as-of 2021-01-28" in loader.warnings
    assert [loader.load("linelist", FILE, as_of=date(2021, 1, 28)).new for _ in range(2)] == [True, False]


def test_an_unchanged_register_is_a_new_edition(loader):
    paths = [loader.write(REGISTER, f"{day}.csv") for day in ("2021-01-01", "2021-02-01", "2021-02-01")]
    assert [loaded.new for loaded in loader.load_all("locations", paths)] == [True, True, False]


def test_loading_a_replaced_file_again_says_how_to_go_back(loader):
    loader.load("linelist", FILE)
    correction = loader.load("linelist", FILE + "Q,2021-01-02,,80\n")
    assert not loader.load("linelist", FILE).new
    assert f"forget {correction.snapshot}" in loader.warnings


def test_a_dry_run_reports_and_stores_nothing(loader):
    loaded = loader.load("linelist", FILE + "Q,never,,80\n", dry_run=True)
    assert (loaded.snapshot, loaded.rows, loaded.new) == (None, 21, True)
    assert "at line 22" in loader.warnings
    assert not any(loader.sizes())
    assert loader.db.execute("from duckdb_tables() where temporary").fetchall() == []


def test_one_bad_file_stops_them_all(loader):
    with pytest.raises(InputError, match=r"^b\.csv: it is empty"):
        loader.load_all("linelist", [loader.write(FILE, "a.csv"), loader.write("", "b.csv")])
    assert not any(loader.sizes())


def test_a_file_that_changes_during_the_load_is_refused(loader, monkeypatch):
    def grow(*arguments):
        loader.write(FILE + "Q,2021-03-03,,80\n")
        return snapshot_date(*arguments)

    monkeypatch.setattr(load, "snapshot_date", grow)
    assert "changed while it was being read" in loader.refusal("linelist", FILE)


STOPPED = """
import logging, os, sys
from pathlib import Path
from cfrwarehouse.feeds.load import load_files
from cfrwarehouse.settings import LoadOptions
from cfrwarehouse.warehouse.database import connect

class Stop(logging.Handler):
    def emit(self, record):
        if record.getMessage() == "Storing b.csv":
            print("pandas" in sys.modules, flush=True)
            os.kill(os.getpid(), int(sys.argv[1]))

logging.basicConfig(level="INFO", handlers=[Stop()])
with connect(Path("warehouse.duckdb")) as db:
    load_files(db, "linelist", [Path("a.csv"), Path("b.csv")], LoadOptions(), as_of=None, scratch=Path("scratch"))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_load_stopped_between_files_leaves_nothing(loader, stop):
    path = new_warehouse(loader.folder / "warehouse.duckdb")
    loader.write(FILE, "a.csv")
    loader.write(FILE + "Q,2021-01-02,,80\n", "b.csv")
    number = getattr(signal, stop)
    done = subprocess.run(
        [sys.executable, "-c", STOPPED, str(int(number))], cwd=loader.folder, capture_output=True
    )
    assert done.returncode == -number
    assert done.stdout.strip() == b"False"  # pandas was never imported
    with connect(path) as db:
        assert (
            db.execute(
                "select snapshot from raw.linelist union select snapshot from raw.snapshots"
            ).fetchall()
            == []
        )
