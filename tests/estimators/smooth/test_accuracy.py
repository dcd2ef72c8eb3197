"""The claims in docs/smooth.md, on fewer simulated epidemics and on the same real snapshots."""

import pytest

from benchmarks import smooth_simulated as simulated
from benchmarks.smooth_accuracy import STUDIES, ratios
from cfrwarehouse import Project
from cfrwarehouse.vintages.build.snapshot_history import SnapshotHistory
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.history import totals
from cfrwarehouse.warehouse.snapshots import choose, stored


def test_on_simulated_epidemics_it_beats_the_paper_s_methods_with_honest_intervals():
    errors = simulated.accuracy(epidemics=6, weeks_apart=9)
    for form in ratios(errors.groupby("form").mean(numeric_only=True)).itertuples():
        assert form.against_forward <= 0.6
        assert 0.9 <= form.coverage <= 0.99
        assert form.against_cohort <= 0.5
        assert form.latest_coverage >= 0.85


def latest_week_scores(study, data, folder):
    project = Project.create(folder, study.settings)
    project.load(study.feed, *sorted(data.glob(study.files)), where=study.where)
    with connect(project.layout.warehouse) as wh:
        selections = [choose(wh, snapshot.as_of) for snapshot in stored(wh)]
        settings = project.settings.for_vintage()
        past = SnapshotHistory(wh, selections, settings)
        *days, last = (totals(wh, each, settings)[study.feed].last_day for each in selections)
    record = past.history(study.feed).track_record([day for day in days if day >= study.start], last)
    return {score.method: score for score in record if score.weeks_back == 0}


def test_on_real_snapshots_the_latest_week_is_no_worse_than_backward_s(public_data, tmp_path):
    ohio, england = (
        latest_week_scores(STUDIES[name], public_data, tmp_path / name) for name in ("Ohio", "England")
    )
    assert (ohio["smooth"].weeks, england["smooth"].weeks) == (9, 12)
    assert (ohio["backward"].error, england["backward"].error) == pytest.approx((0.11, 0.13), abs=0.006)
    for scores in (ohio, england):
        assert scores["smooth"].error <= 1.25 * scores["backward"].error
        assert scores["smooth"].coverage >= 0.8
    smooth, backward = (
        9 * ohio[method].error + 12 * england[method].error for method in ("smooth", "backward")
    )
    assert smooth <= backward
