"""A run reuses last week's fits. That must never change a number."""

import json
from datetime import date

import numpy as np
import pytest

from cfrwarehouse import Delay
from cfrwarehouse.estimators.memo import memoised, reusing
from tests.support.projects import golden_linelist

VINTAGE = "2021-01-27"


def counting():
    calls = []

    @memoised
    def function(*arguments):
        calls.append(arguments)
        return [len(calls)]

    return function, calls


def test_a_result_is_reused_only_inside_the_block_and_only_what_was_used_is_kept():
    function, calls = counting()
    with reusing({}) as first:
        assert [function(np.ones(3)), function(np.ones(3)), function(np.ones(4))] == [[1], [1], [2]]
    with reusing(json.loads(json.dumps(first))) as second:
        assert function(np.ones(4)) == [2]
    assert list(second.values()) == [[2]]
    assert function(np.ones(4)) == [3]
    assert len(calls) == 3


def test_arguments_that_differ_in_any_way_are_told_apart():
    different = [
        *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, dtype=np.int64), np.array([0, 0, 0, 1e-300])),
        *({date(2021, 1, day): value} for day in (1, 2) for value in (1, 2)),
        *(Delay.gamma(12, 8), Delay.gamma(12, 8, window=60), Delay.gamma(12, 8.001)),
        *(Delay.by_month({month: Delay.fixed(5)}, Delay.fixed(6)) for month in ("2021-01", "2021-02")),
    ]
    function, calls = counting()
    with reusing({}):
        for argument in different:
            function(argument)
    assert len(calls) == len(different)


@pytest.mark.parametrize("argument", [np.array(["North"], dtype=object), {1, 2}, len])
def test_an_argument_whose_value_has_no_checksum_is_refused(argument):
    function, _ = counting()
    with reusing({}), pytest.raises(TypeError):
        function(argument)


def spoil(project):
    """Widen every kept interval of a mean delay, so that any use of one shows."""
    [(text,)] = project.wh.execute("select results from derived.memo").fetchall()
    kept = json.loads(text)
    intervals = [key for key, value in kept.items() if len(value) == 2 and isinstance(value[0], float)]
    assert intervals
    project.wh.execute(
        "update derived.memo set results = ?", [json.dumps(kept | dict.fromkeys(intervals, (-1.0, 99.0)))]
    )


def run_again(project):
    """A new vintage whose delays have the same data as the last."""
    project.change_settings(dimensions=["region"])
    outcome = project.run()
    assert outcome.new
    return outcome.vintage


def spoilt_delays(project, vintage):
    return project.rows(f"select count(*) from delays where vintage = '{vintage}' and mean_upper = 99")[0][0]


def test_a_run_reuses_the_last_runs_fits_but_verify_does_not(linked):
    spoil(linked)
    vintage = run_again(linked)
    assert spoilt_delays(linked, vintage)
    [difference] = linked.verify(vintage)
    assert difference.startswith("delays: stored rows differ in mean_lower")


def test_fits_by_other_code_are_not_reused(linked):
    spoil(linked)
    linked.wh.execute("update derived.memo set code = 'an earlier release'")
    assert not spoilt_delays(linked, run_again(linked))


def test_a_revised_death_is_fitted_afresh(linked):
    rows = golden_linelist()
    revised = rows[rows["death_date"].notna() & (rows["specimen_date"] < "2020-12-01")].index[:20]
    assert len(revised) == 20
    rows.loc[revised, "death_date"] = rows.loc[revised, "specimen_date"]
    linked.load("linelist", rows, VINTAGE)
    outcome = linked.run(force=True)
    assert outcome.new
    assert linked.verify(outcome.vintage) == []


def test_forgetting_a_snapshot_erases_the_fits_made_from_it(linked):
    [(snapshots,)] = linked.wh.execute("select snapshots from derived.memo").fetchall()
    [(newest,)] = linked.wh.execute("select max(snapshot) from raw.linelist").fetchall()
    assert newest in snapshots
    linked.forget(newest)
    assert linked.wh.execute("from derived.memo").fetchall() == []
