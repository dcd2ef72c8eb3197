"""Real weekly snapshots, whose ordinary revisions must pass the checks."""

OHIO_COLUMNS = {
    "specimen_date": "Onset Date",
    "death_date": "Date Of Death",
    "region": "County",
    "age": "Age Range",
    "cases": "Case Count",
    "deaths": "Death Count",
}


def test_englands_twelve_snapshots_are_published_show_late_deaths_and_verify(public_data, empty):
    empty.change_settings(
        delay={"mean": 12.0, "sd": 8.0}, feeds={"series": {"where": {"areaName": "England"}}}
    )
    empty.load_files("series", sorted((public_data / "england").glob("nations_202[01]-*.csv")))
    outcomes = empty.backfill("2020-11-01", "2021-02-28")
    assert [outcome.status for outcome in outcomes] == ["published"] * 12
    deaths = (
        "select deaths from daily_counts where date = '2021-01-02' and dimension = 'all' order by vintage"
    )
    assert empty.rows(deaths) == [(385,), (602,), (654,), (664,), (665,)]
    assert [empty.verify(outcome.vintage) for outcome in outcomes] == [[]] * 12


def test_ohios_snapshots_from_may_on_are_all_published(public_data, empty):
    empty.change_settings(min_age=0, delay={}, feeds={"linelist": {"columns": OHIO_COLUMNS}})
    empty.load_files("linelist", sorted((public_data / "ohio").glob("ohio_2020-0[567]-*.csv.gz")))
    outcomes = empty.backfill("2020-05-01", "2020-07-31")
    assert [(outcome.status, outcome.reasons) for outcome in outcomes] == [("published", ())] * 12
