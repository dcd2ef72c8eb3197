"""The claims in docs/validation.md, on fewer simulated epidemics and fewer real snapshots."""

import pandas as pd
import pytest

from benchmarks import smooth_simulated as simulated
from benchmarks.smooth_archives import Archive, backtest, scores
from benchmarks.smooth_ohio import FIRST_SCORED, SETTINGS
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.snapshots import choose, stored
from tests.support.ready_made import new_project


@pytest.mark.accuracy
def test_on_simulated_epidemics_it_beats_the_paper_s_methods_with_honest_intervals():
    errors = simulated.accuracy(epidemics=6, weeks_apart=9)
    for form in simulated.ratios(errors.groupby("form").mean(numeric_only=True)).itertuples():
        assert form.against_forward <= 0.6
        assert 0.9 <= form.coverage <= 0.99
        assert form.against_cohort <= 0.5
        assert form.latest_coverage >= 0.85


def test_on_ohio_s_line_lists_the_latest_week_is_no_worse_than_backward_s(public_data, tmp_path):
    project = new_project(tmp_path / "ohio", SETTINGS)
    project.load("linelist", *sorted(public_data.glob("ohio/*.csv.gz")))
    with connect(project.layout.warehouse) as wh:
        *days, last = sorted(snapshot.as_of for snapshot in stored(wh))
        selections = [choose(wh, day) for day in (*days, last)]
        settings = project.settings.for_vintage()
        history = SnapshotHistory(wh, selections, settings, pull(wh, selections[-1], settings)).history(
            "linelist"
        )
    record = history.score([day for day in days if day >= FIRST_SCORED], last)
    latest = {score.method: score for score in record if score.weeks_back == 0}
    assert (latest["smooth"].weeks, latest["backward"].error) == (9, pytest.approx(0.109, abs=0.001))
    assert latest["smooth"].error <= latest["backward"].error
    assert latest["smooth"].coverage >= 8 / 9


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_on_real_archives_it_beats_backward_and_its_intervals_hold(public_data):
    places = (Archive.read(public_data / f"archives/{name}.csv.gz") for name in ("wales", "northern_ireland"))
    found = scores(pd.concat(backtest(place, every=3) for place in places), ["method", "weeks_back"])
    assert found.loc[("smooth", 0), "error"] <= 0.8 * found.loc[("backward", 0), "error"]
    assert found.loc["smooth", "coverage"].min() >= 0.9
    assert found.loc[("smooth, one snapshot", 0), "coverage"] >= 0.9
