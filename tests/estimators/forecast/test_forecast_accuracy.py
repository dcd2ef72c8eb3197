"""The forecast's claims in docs/validation.md, on fewer real snapshots."""

import pytest

from benchmarks.forecast_archives import backtest, from_snapshots, over_places, scores
from benchmarks.smooth_archives import Archive


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_on_real_archives_it_beats_repeating_last_week_with_honest_intervals(public_data):
    places = ("mexico", "northern_ireland", "scotland")
    archives = {place: Archive.read(public_data / "archives" / f"{place}.csv.gz") for place in places}
    means = over_places(scores(backtest(archives, from_snapshots, every=4)))
    assert means["ratio"].mean() <= 0.65
    assert 0.9 <= means["coverage"].mean() < 1
