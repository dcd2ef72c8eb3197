"""Files through the reader and the views, against answers worked out elsewhere."""

import csv
import gzip
from datetime import date

import pytest

from cfrwarehouse.feeds.load import load_files
from cfrwarehouse.settings import LoadOptions
from cfrwarehouse.warehouse.snapshots import stored
from tests.conftest import GOLDEN, GOLDEN_FEEDS
from tests.support.raw_tables import add, by_stratum, cells, pulled


@pytest.fixture
def load(db, tmp_path):
    def load(feed, *paths, **columns):
        (tmp_path / "scratch").mkdir(exist_ok=True)
        load_files(
            db, feed, list(paths), LoadOptions(columns=columns), as_of=None, scratch=tmp_path / "scratch"
        )

    return load


def test_golden_feeds_give_their_daily_counts_and_every_row_has_one_reason(db, load):
    for feed, names in GOLDEN_FEEDS.items():
        load(feed, *(GOLDEN / name for name in names))
    result = pulled(db)
    with (GOLDEN / "expected_daily_counts.csv").open() as file:
        _, *rows = csv.reader(file)
    assert cells(result) == {
        (*row[:3], date.fromisoformat(row[3])): (int(row[4]), int(row[5])) for row in rows
    }
    for feed, names in GOLDEN_FEEDS.items():
        lines = sum(len((GOLDEN / name).read_text().splitlines()) - 1 for name in names)
        assert sum(row.rows for row in result.data_quality if row.feed == feed) == lines
    counts = result.sources["linelist"].counts
    assert counts["care_type"].strata == ("nursing", "residential", "mixed", "unknown")
    assert list(counts) == ["all", "region", "age_band", "care_type"]


def test_one_case_at_each_home_in_the_real_register_counts_once(db, load, public_data):
    register = public_data / "cqc" / "hsca_care_homes.csv.gz"
    load("locations", register)
    with gzip.open(register, "rt", encoding="utf-8-sig") as file:
        postcodes = [row["Location Postal Code"] for row in csv.DictReader(file)]
    add(db, "linelist", 1, [{"specimen_date": 0, "postcode": postcode} for postcode in postcodes])
    source = pulled(db).sources["linelist"]
    assert stored(db)[0].rows == source.cases_linked == by_stratum(source, "all")["all"] == 15_403
    assert db.execute(
        "select count(*), count_if(care_type = 'mixed') from linkage.care_homes"
    ).fetchall() == [(14_089, 295)]


def test_ohio_gives_its_cohort_in_its_own_age_bands(db, load, public_data):
    load(
        "linelist",
        public_data / "ohio" / "ohio_2020-07-19.csv.gz",
        specimen_date="Onset Date",
        death_date="Date Of Death",
        region="County",
        age="Age Range",
        cases="Case Count",
        deaths="Death Count",
    )
    source = pulled(db, min_age=0).sources["linelist"]
    total, days = source.counts["all"], (date(2020, 6, 21) - source.first_day).days + 1
    assert (total.cohort_deaths[0, :days].sum(), total.cases[0, :days].sum()) == (2_677, 48_339)
    assert source.counts["age_band"].strata[-4:] == ("60-69", "70-79", "80+", "unknown")
