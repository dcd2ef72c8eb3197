"""Zeros that stand for deaths not given. A warning that a test does not expect fails it."""

import pytest

from cfrwarehouse import estimate
from tests.library.test_series import DELAY, series

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("missing", "warning"),
    [(slice(0, 27), "Deaths begin on 2021-02-01"), (slice(63, None), "stop abruptly after 2021-03-07")],
)
def test_deaths_missing_from_either_end_draw_a_warning(missing, warning):
    data = series()
    data.loc[missing, "deaths"] = 0
    with pytest.warns(UserWarning, match=warning):
        estimate(data, DELAY)


def test_deaths_that_are_rare_or_reported_once_a_week_are_not_missing():
    data = series(cases=1000)
    estimate(data.assign(deaths=data.index.isin([30, 40])), DELAY)
    weekly = data["deaths"].rolling(7, min_periods=1).sum()
    for weekday in range(7):
        estimate(data.assign(deaths=weekly.where(data.index % 7 == weekday, 0)), DELAY)
