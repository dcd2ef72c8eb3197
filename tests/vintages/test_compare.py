"""Comparing vintages, and splitting each revision by cause."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from cfrwarehouse.estimators.formulas import backward
from cfrwarehouse.estimators.methods import METHODS
from tests.support.projects import TOTAL_WEEKS, series

PARTS = ["data", "delay", "settings"]
SUNDAY = pd.Timestamp("2021-01-10")
WEEK = "method == 'backward' and dimension == 'all' and period_end == @SUNDAY"


def growing(last_day, deaths):
    """One region, whose cases on day t are 100 + t."""
    frame = series(last_day, ["North"], deaths=deaths)
    return frame.assign(cases=100 + np.arange(len(frame)))


def test_late_data_and_a_refitted_delay_are_told_apart(linked):
    table = linked.compare("2021-01-20", "2021-01-27", top=None).table
    revised = table.query("difference == 'revised'")
    np.testing.assert_allclose(revised[PARTS].sum(axis=1, skipna=False), revised["change"], atol=1e-15)
    assert revised["change"].abs().is_monotonic_decreasing
    assert not revised["settings"].any()
    assert set(revised.query("delay != 0")["method"]) == {"backward", "backward_shifted", "forward", "smooth"}

    pmfs = linked.sql("from delay_pmf where vintage = '2021-01-20' and month is not null order by days")
    months = {
        f"{month:%Y-%m}": cfr.Delay.from_pmf(g["probability"], 28) for month, g in pmfs.groupby("month")
    }
    counts = linked.sql("from daily_counts where vintage = '2021-01-27' and dimension = 'all'")
    old_delay = cfr.Delay.by_month(months, default=months["2021-01"])
    between = cfr.estimate(counts[["date", "cases", "deaths"]], old_delay, method="backward", period="week")
    [expected] = between.query("period_end == @SUNDAY")["cfr"]
    [row] = revised.query(WEEK).itertuples()
    assert row.data == pytest.approx(expected - row.cfr_a, abs=1e-8)
    assert row.delay == pytest.approx(row.cfr_b - expected, abs=1e-8)
    assert min(row.data, abs(row.delay)) > 1e-4


def test_with_the_same_delay_on_both_sides_none_of_a_revision_is_put_down_to_it(linked):
    linked.db.execute("""delete from delay_pmf where vintage = '2021-01-20';
        insert into delay_pmf select * replace ('2021-01-20' as vintage) from delay_pmf""")
    revised = linked.compare("2021-01-20", "2021-01-27", top=None).table.query("difference == 'revised'")
    assert "smooth" in set(revised["method"])
    assert not revised["delay"].any()


def test_the_stored_causes_are_those_that_compare_gives(linked):
    compared = linked.compare("2021-01-20", "2021-01-27", top=None).table.query(
        "difference == 'revised' and method != 'smooth'"
    )
    stored = linked.sql("from revision_causes where vintage = '2021-01-27' and previous = '2021-01-20'")
    key = ["source", "method", "dimension", "stratum", "period_end"]
    compared, stored = (frame.sort_values(key)[["change", *PARTS]] for frame in (compared, stored))
    np.testing.assert_allclose(stored, compared, atol=1e-11)


def test_new_data_and_new_settings_at_once_are_told_apart(empty):
    empty.load("series", growing("2021-01-20", deaths=20), "2021-01-20")
    empty.run()
    empty.change_settings(delay={"days": 2})
    snapshot = empty.load("series", growing("2021-01-27", deaths=22), "2021-01-27")
    empty.run()
    comparison = empty.compare("2021-01-20", "2021-01-27", top=None)
    # The week's middle is day 94, so its deaths came from 189 cases a day, or with the shorter delay 192.
    [row] = comparison.table.query(WEEK).itertuples()
    assert [row.data, row.delay, row.settings] == pytest.approx([2 / 189, 0, 22 / 192 - 22 / 189])
    assert "Snapshots that differ: series.\nSettings that differ: delay." in comparison.summary

    empty.forget(snapshot)
    [row] = empty.compare("2021-01-20", "2021-01-27", top=None).table.query(WEEK).itertuples()
    assert row.change == pytest.approx(22 / 192 - 20 / 189)
    assert np.isnan([row.data, row.delay, row.settings]).all()


def test_settings_alone_are_blamed_when_the_snapshots_are_the_same(linked):
    linked.change_settings(min_age=75)
    linked.run()
    comparison = linked.compare("2021-01-27", "2021-01-27.2", top=None)
    revised = comparison.table.query("difference == 'revised'")
    assert len(revised) > 100
    assert (revised["settings"] == revised["change"]).all()
    assert not revised[["data", "delay"]].any(axis=None)
    assert "65-74" in set(comparison.table.query("difference == 'gone'")["stratum"])
    assert "min_age from 65 to 75" in comparison.summary


def test_by_default_the_largest_weekly_revisions_are_shown(linked):
    comparison = linked.compare("2021-01-20", "2021-01-27")
    largest = linked.sql("""select abs(change) as size from compare_vintages('2021-01-20', '2021-01-27')
        where period = 'week' order by size desc nulls last limit 20""")
    assert list(comparison.table["change"].abs()) == list(largest["size"])
    assert "from late or corrected data" in comparison.summary
    assert linked.compare("2021-01-27", "2021-01-27").table.empty
    new = linked.compare("2021-01-20", "2021-01-27", method="backward", top=None).table
    assert set(new.query("difference == 'new' and dimension == 'all'")["period_end"]) == {
        pd.Timestamp("2021-01-17")
    }


@pytest.mark.parametrize(
    ("option", "hint"), [({"period": "weak"}, "week"), ({"method": "forwards"}, "forward")]
)
def test_a_misspelt_choice_gets_a_hint(linked, option, hint):
    with pytest.raises(cfr.InputError, match=f'Did you mean "{hint}"'):
        linked.compare("2021-01-20", "2021-01-27", **option)


def test_revisions_follow_an_estimate_through_the_published_vintages(opened):
    # Of 2,800 cases, 280 had died at first; then 300, 900 (withdrawn), 320, 322 and 322.
    for day, late in [("01-21", 20), ("01-22", 620), ("01-24", 40), ("01-27", 42), ("01-30", 42)]:
        frame = series("2021-01-20")
        frame.loc[(frame["date"] == "2021-01-09") & (frame["region"] == "North"), "deaths"] += late
        opened.load("series", frame, f"2021-{day}")
        opened.run()
        if late == 620:
            opened.withdraw("2021-01-22", "A typing error.")
    found = opened.rows(
        f"""select first_cfr, latest_cfr, n_revisions, spread, days_to_settle from revisions
        where {TOTAL_WEEKS} and method = 'backward' and period_end in ('2020-12-06', '2021-01-10')
        order by period_end""",
    )
    assert found == [(0.1, 0.1, 0, 0, 0), pytest.approx((0.1, 0.115, 3, 0.015, 4))]


def test_vintages_may_be_named_by_dates_and_top_0_gives_every_row(linked):
    first, second = date(2021, 1, 20), date(2021, 1, 27)
    assert len(linked.compare(first, second, method="cohort", top=0).table) > 20


def halve_the_backward_method(monkeypatch):
    def halved(counts, delay, lag):
        return backward(replace(counts, deaths=counts.deaths / 2), delay, lag)

    monkeypatch.setitem(METHODS, "backward", replace(METHODS["backward"], terms=halved, version=2))


def test_a_change_of_method_is_its_own_cause(opened, monkeypatch):
    halve_the_backward_method(monkeypatch)
    opened.load("series", series("2021-01-27", deaths=22), "2021-01-27")
    opened.run()
    # The risk was 10%. The new method makes that 5%, and the new data 5.5%.
    for names, sign in [(("2021-01-20", "2021-01-27"), 1), (("2021-01-27", "2021-01-20"), -1)]:
        comparison = opened.compare(*names, top=None)
        [row] = comparison.table.query(WEEK).itertuples()
        assert [row.method_change, row.data, row.delay] == pytest.approx([-0.05 * sign, 0.005 * sign, 0])
        assert not comparison.table.query("method != 'backward'")["method_change"].any()
        assert "Methods that differ: backward from version" in comparison.summary
        assert "from the change of method" in comparison.summary
    stored = f"select method_change from revision_causes where {TOTAL_WEEKS} and method = 'backward'"
    assert opened.rows(f"{stored} and period_end = '2021-01-10'") == [(pytest.approx(-0.05),)]

    opened.forget(1)
    [row] = opened.compare("2021-01-20", "2021-01-27", top=None).table.query(WEEK).itertuples()
    assert np.isnan([row.method_change, row.data]).all()


def test_two_vintages_of_an_old_method_are_not_split_with_the_new_one(linked, monkeypatch):
    halve_the_backward_method(monkeypatch)
    revised = linked.compare("2021-01-20", "2021-01-27", top=None).table.query("difference == 'revised'")
    assert list(revised["delay"].isna()) == list(revised["method"] == "backward")
    assert "The causes are blank for backward:" in linked.compare("2021-01-20", "2021-01-27").summary
