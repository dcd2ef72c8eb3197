"""The views against plain loops, on feeds made to be full of ties, repeats and edge days."""

from datetime import timedelta
from random import Random

import pytest

from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.rules import store_rules
from cfrwarehouse.warehouse.snapshots import Selection, choose
from tests.support.raw_tables import add, cells, day
from tests.support.reference_counts import expected

POSTCODES = [f"ZZ1 {n}AA" for n in range(8)]
DIMENSIONS = ["region", "age_band", "care_type", "local_authority", "sex"]


def generate(seed):
    random = Random(seed)
    pick = random.choice

    def test():
        tested = random.randrange(0, 66, pick([1, 6]))
        cases = pick([None, None, 1, 3, 0])
        died = pick([None, None, tested + random.randint(-9, 31)])
        return {
            "person_id": pick([None, *[f"P{random.randrange(250)}"] * 4]),
            "specimen_date": tested,
            "death_date": died,
            "death_undated": died is None and random.random() < 0.1,
            "age": pick([None, 30, 64, 65, 74, 75, 84, 85, 101]),
            "postcode": pick([None, "ZZ9 9ZZ", *POSTCODES, pick(POSTCODES).lower().replace(" ", "")]),
            "region": pick([None, "North", "Own"]),
            "cases": cases,
            "deaths": pick([None, None, 0, min(1 if cases is None else cases, 2)]),
            "sex": pick([None, "F", "M"]),
        }

    def register():
        addresses = {f"L{n}": pick([POSTCODES[n % 8]] * 4 + POSTCODES[:1]) for n in range(14)}
        return [
            {
                "location_id": location,
                "postcode": addresses[location],
                "region": pick(["North"] * 5 + ["South"]),
                "local_authority": f"LA {addresses[location][4]}",
                "care_home": random.random() < 0.85,
                "nursing": random.random() < 0.3,
            }
            for location in random.choices(list(addresses), k=14)
        ]

    def report():
        return {
            "location_id": f"L{random.randrange(15)}",
            "report_date": random.randrange(66),
            "deaths": pick([1, 2]),
            "death_type": pick(["confirmed"] * 4 + ["suspected", "other", "unknown"]),
            "service_type": pick(["Care home"] * 5 + ["Domiciliary care service"]),
        }

    return (
        [test() for _ in range(700)],
        {on: register() for on in (12, 24, 42)},
        [report() for _ in range(150)],
    )


def store(db, linelist, registers, notifications):
    add(db, "linelist", 60, linelist, extra_columns=["sex"])
    add(db, "notifications", 55, notifications)
    for on, rows in registers.items():
        add(db, "locations", on, rows)


def assert_agrees(result, wanted):
    counts, reasons, delays = wanted
    first_day, observed = result.sources["linelist"].first_day, result.sources["linelist"].deaths_by_delay
    assert cells(result) == counts
    assert {row.reason: row.rows for row in result.data_quality if row.feed == "linelist"} == reasons
    assert {
        (first_day + timedelta(days=int(tested)), delay): deaths
        for tested, delay, deaths in zip(observed.test_day, observed.delay, observed.deaths, strict=True)
    } == delays


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (1, {}),
        (2, {"min_age": 0, "death_window_days": "none", "reinfection_days": 3}),
        (3, {"min_age": 50, "age_bands": [70, 85], "death_window_days": 14, "reinfection_days": 12}),
    ],
)
def test_counts_reasons_and_delays_agree_with_plain_loops(db, seed, changes):
    feeds, settings = generate(seed), VintageSettings(dimensions=DIMENSIONS, **changes)
    store(db, *feeds)
    result = pull(db, choose(db, None), settings)
    assert_agrees(result, expected(*feeds, 60, 55, settings))

    for dimension, crossed in result.sources["linelist"].by_age.items():
        for count in ("cases", "deaths", "cohort_deaths"):
            counts = result.sources["linelist"].counts
            assert (getattr(crossed, count).sum(axis=1) == getattr(counts[dimension], count)).all()
            assert (getattr(crossed, count).sum(axis=0) == getattr(counts["age_band"], count)).all()


def test_a_replay_knows_nothing_dated_after_its_day(db):
    linelist, registers, notifications = generate(4)
    store(db, linelist, registers, notifications)
    settings = VintageSettings(dimensions=DIMENSIONS)
    result = pull(db, Selection(day(30), choose(db, None).snapshots), settings, replayed=True)
    known = {on: rows for on, rows in registers.items() if on <= 30}
    assert_agrees(result, expected(linelist, known, notifications, 30, 30, settings))
    assert db.execute("from derived.totals").fetchall() == []


def test_the_order_of_rows_and_the_number_of_threads_change_nothing(db):
    linelist, registers, notifications = generate(5)
    settings = VintageSettings(dimensions=DIMENSIONS, reinfection_days=10)
    store(db, linelist[::-1], {on: rows[::-1] for on, rows in registers.items()}, notifications[::-1])
    db.execute("set threads = 5")
    wanted = expected(linelist, registers, notifications, 60, 55, settings)
    assert_agrees(pull(db, choose(db, None), settings), wanted)


def test_the_stored_views_show_the_newest_snapshots_under_the_stored_rules(db):
    feeds, settings = generate(6), VintageSettings(dimensions=DIMENSIONS, min_age=70, reinfection_days=10)
    add(db, "linelist", 50, [{"specimen_date": 1, "age": 90}])
    store(db, *feeds)
    store_rules(db, settings)
    counts, reasons, _ = expected(*feeds, 60, 55, settings)

    def rows(query):
        return db.execute(query).fetchall()

    def total(count, *key):
        return sum(cell[count] for found, cell in counts.items() if found[: len(key)] == key)

    daily = rows("select source, dimension, stratum, date, cases, deaths from counts.daily")
    assert {row[:4]: row[4:] for row in daily if any(row[4:])} == counts
    assert sum(row[:3] == ("linelist", "sex", "unknown") for row in daily) == 61
    assert rows("""
        select week_start, week_end, days, cases from counts.weekly
        where source = 'linelist' and dimension = 'all' order by week_start desc limit 1
    """) == [(day(56), day(62), 5, sum(total(0, "linelist", "all", "all", day(t)) for t in range(56, 61)))]
    assert rows("""
        select sum(cases), sum(deaths), sum(notified_deaths), count(*) = count(distinct (postcode, date)),
            sum(cases) filter (postcode is null), bool_and((postcode is null) = (location_ids is null))
        from counts.home_daily
    """) == [
        (
            *(
                total(0, "linelist", "all"),
                total(1, "linelist", "all"),
                total(1, "notifications", "all"),
                True,
            ),
            *(total(0, "linelist", "care_type", "unknown"), True),
        )
    ]
    assert rows("""
        select count(*), sum(cases) filter (other_strata['sex'] = 'unknown'), sum(deaths) filter (region = 'Own'),
            sum(cases) filter (local_authority = 'LA 1')
        from linkage.cases
    """) == [
        (
            sum(n for reason, n in reasons.items() if reason.startswith(("used", "death", "post-mortem"))),
            total(0, "linelist", "sex", "unknown"),
            total(1, "linelist", "region", "Own"),
            total(0, "linelist", "local_authority", "LA 1"),
        )
    ]
    left_out = rows("select reason, sum(rows) from staging.left_out where feed = 'linelist' group by all")
    assert {**dict(left_out), "used": reasons["used"]} == reasons
