import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.snapshots import Selection, choose
from tests.support.raw_tables import add, by_stratum, day, pulled


def series(count, values, start=0, **strata):
    return [{"date": start + t, count: value, **strata} for t, value in enumerate(values)]


def test_each_count_takes_its_own_newest_file_and_the_source_ends_with_the_earlier(db):
    add(db, "series", 20, [{"date": t, "cases": 100, "deaths": t // 2} for t in range(5)])
    add(db, "series", 21, series("cases", [0, 7, 8, 9] + [1] * 10, region="North"))
    result = pulled(db)
    source = result.sources["series"]
    assert (source.first_day, source.last_day, list(source.counts)) == (day(1), day(4), ["all"])
    assert source.counts["all"].cases.tolist() == [[7, 8, 9, 1]]
    assert source.counts["all"].deaths.tolist() == [[0, 1, 1, 2]]
    assert [row[1:] for row in result.data_quality] == [
        ("used", True, 19, 25, 4),
        ("after the last day", False, 0, 9, 0),
    ]
    assert f"stops on {day(4)}" in result.notes[0].text


def test_a_series_ends_where_any_stratum_stops_being_reported(db):
    ages = {"85+": [1, 2, None], "5-84": [1, 1, 1]}
    add(
        db, "series", 9, [r for band in ages for r in series("deaths", ages[band], age_band=band, region="N")]
    )
    ages["0-4"] = None
    add(db, "series", 9, [r for band in ages for r in series("cases", [5, 5, 5], age_band=band, region="N")])
    result = pulled(db)
    source = result.sources["series"]
    assert list(by_stratum(source, "age_band", "deaths").items()) == [("0-4", 0), ("5-84", 2), ("85+", 3)]
    assert source.by_age["region"].deaths.tolist() == [[[0, 0], [1, 1], [1, 2]]]
    assert ["do not list the same strata of age band" in note.text for note in result.notes] == [True]


def test_a_weekly_series_is_replayed_by_whole_weeks(db):
    add(db, "series", 21, [{"date": t, "cases": 10 / 7, "deaths": 1 / 7} for t in range(21)], weekly=True)
    selection = Selection(day(17), choose(db, None).snapshots)
    source = pull(db, selection, VintageSettings(), replayed=True).sources["series"]
    assert (source.weekly, source.last_day) == (True, day(13))
    assert source.counts["all"].cases.sum() == pytest.approx(20, abs=1e-12)
    assert db.execute("select distinct cases, deaths from counts.weekly").fetchall() == [(10, 1)]


def test_cases_without_deaths_are_refused(db):
    add(db, "series", 9, series("cases", [1, 2]))
    with pytest.raises(InputError, match="The series has no deaths"):
        pulled(db)
