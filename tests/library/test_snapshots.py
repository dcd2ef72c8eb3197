"""`estimate(snapshot=...)` on a simulated archive, with a risk of 20% and late reports."""

import io

import numpy as np
import pandas as pd
import pytest

import cfrwarehouse as cfr
from tests.support.ready_made import new_project
from tests.support.simulated_epidemics import DELAY, MONDAY, snapshot, wave

CASES = wave(200, 20_000) + 5000
NUMBERS = ["deaths", "cases", "cfr", "lower", "upper"]
pytestmark = pytest.mark.filterwarnings("ignore:The series seems to open")


def series(days, kept=None):
    counts = snapshot(CASES, 0.2, days, late=True)
    dates = pd.date_range(MONDAY, periods=days)
    rows = pd.DataFrame({"date": dates, "cases": counts.cases[0].round(), "deaths": counts.deaths[0].round()})
    return rows.tail(kept or days).assign(issued=dates[-1] + pd.Timedelta(days=1))


def archive(weeks=range(14, 21), kept=None):
    return pd.concat([series(7 * week + 4, kept) for week in weeks])


def smooth(data, **options):
    return cfr.estimate(data, DELAY, "smooth", snapshot="issued", **options)


def latest(table):
    return table.dropna(subset="cfr").iloc[-1]


@pytest.mark.parametrize("kept", [None, 90], ids=["whole", "last three months"])
def test_earlier_snapshots_correct_the_latest_week(kept):
    assert latest(smooth(archive(kept=kept))).cfr == pytest.approx(0.2, rel=0.02)
    assert latest(cfr.estimate(series(144, kept), DELAY, "smooth")).cfr < 0.15


def test_as_of_takes_the_newest_snapshot_on_or_before_it_and_nothing_later():
    found = smooth(archive(), as_of="2021-05-12")
    assert latest(found).period_end == pd.Timestamp("2021-05-02")
    pd.testing.assert_frame_equal(found, smooth(archive(range(14, 18))))


def test_another_method_uses_the_newest_snapshot_alone():
    found = cfr.estimate(archive(), DELAY, "backward", snapshot="issued")
    pd.testing.assert_frame_equal(found, cfr.estimate(series(144), DELAY, "backward"))


def test_strata_are_corrected_by_their_total():
    data = pd.concat([archive().assign(area="north"), archive().assign(area="south")])
    for _, area in smooth(data, by="area").groupby("area"):
        assert latest(area).cfr == pytest.approx(0.2, rel=0.02)


def test_a_project_and_the_command_give_the_same_figures_from_the_same_irregular_snapshots(cli, tmp_path):
    random = np.random.default_rng(0)
    data = pd.concat(series(days, 100) for days in (101, 103, 109, 118, 123, 124, 131, 136, 141, 144))
    data["deaths"] = random.poisson(data["deaths"])
    project = new_project(tmp_path / "project", {"delay.mean": 12.0, "delay.sd": 8.0})
    data.to_csv(path := tmp_path / "archive.csv", index=False)
    project.load("series", path, columns={"snapshot": "issued"})
    project.estimate()
    stored = project.sql("from estimates where method = 'smooth' and period = 'week' order by period_end")
    assert project.sql("select snapshots from late_reports")["snapshots"].tolist() == [6]
    np.testing.assert_allclose(smooth(data)[NUMBERS], stored[NUMBERS].astype(float), rtol=1e-6)
    flags = "--method smooth --column snapshot=issued --delay-mean 12 --delay-sd 8 --format csv"
    printed = pd.read_csv(io.StringIO(cli("estimate", path, *flags.split()).stdout))
    np.testing.assert_allclose(smooth(data)[NUMBERS], printed[NUMBERS], rtol=1e-5)


def test_a_lone_snapshot_is_said_to_be_uncorrected():
    with pytest.warns(UserWarning, match="uncorrected for late reports"):
        smooth(archive([20]))


def test_a_fault_stops_the_newest_snapshot_but_only_sets_aside_an_earlier_one():
    data = archive()
    with pytest.warns(UserWarning, match="snapshot of 2021-04-16: .* repeated.* Nothing is learnt from that"):
        assert latest(smooth(pd.concat([data, data.head(1)]))).cfr == pytest.approx(0.2, rel=0.02)
    with pytest.raises(cfr.InputError, match=r"snapshot of 2021-05-28: .* repeated"):
        smooth(pd.concat([data, data.tail(1)]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snapshot": "issue"}, 'no column "issue"'),
        ({"snapshot": pd.Timestamp("2021-05-28")}, "name of a column"),
        ({"snapshot": "issued", "as_of": "2021-04-15"}, "first snapshot is dated 2021-04-16"),
        ({"snapshot": "partly"}, '"partly" is blank or unreadable in 7 rows'),
    ],
)
def test_bad_snapshots_are_refused_with_the_cause(options, message):
    data = archive().assign(partly=lambda rows: rows["issued"].where(rows["date"] > "2021-01-04"))
    with pytest.raises(cfr.InputError, match=message):
        cfr.estimate(data, DELAY, "smooth", **options)
