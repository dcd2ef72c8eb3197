import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date

from cfrwarehouse import Delay, InputError, estimate
from cfrwarehouse.plots.estimates import draw, plot

pytestmark = pytest.mark.filterwarnings("error")


def estimates(risks, **options):
    days = pd.date_range("2021-01-04", periods=28)
    strata = {
        name: pd.DataFrame({"date": days, "cases": 100, "deaths": 100 * risk}) for name, risk in risks.items()
    }
    return estimate(pd.concat(strata, names=["stratum"]), Delay.fixed(0), "backward", by="stratum", **options)


def test_each_stratum_has_a_panel_on_one_scale_with_its_weeks_drawn_at_their_middles():
    first, second, third = draw(estimates({"a": 0.1, "b": 0.3, "c": 2}), "Risk").axes
    assert [axes.get_title("left") for axes in (first, second, third)] == ["a", "b", "c"]
    assert first.get_ylim() == second.get_ylim()
    np.testing.assert_allclose(second.lines[0].get_ydata(), [0.3, 0.3, 0.3, np.nan])
    assert f"{num2date(second.lines[0].get_xdata()[0]):%F}" == "2021-01-07"
    assert [text.get_text() for text in third.texts] == ["No estimate"]


def test_a_running_total_is_drawn_at_its_last_day():
    [axes] = draw(estimates({"all": 0.1}, period="overall").drop(columns="stratum"), "Risk").axes
    assert f"{num2date(axes.lines[0].get_xdata()[-1]):%F}" == "2021-01-31"


@pytest.mark.parametrize(("name", "opening"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml")])
def test_the_name_chooses_the_format_and_text_is_not_read_as_mathematics(tmp_path, name, opening):
    plot(estimates({r"$\nonsense$": 0.1}), tmp_path / name, r"$\nonsense$")
    assert (tmp_path / name).read_bytes().startswith(opening)


@pytest.mark.parametrize(
    ("name", "strata", "cure"),
    [("a.txt", 1, ".png"), ("absent/a.png", 1, "another place"), ("a.png", 40, "--where")],
)
def test_a_chart_that_cannot_be_made_says_why(tmp_path, name, strata, cure):
    with pytest.raises(InputError, match=cure):
        plot(estimates(dict.fromkeys(range(strata), 0.1)), tmp_path / name, "Risk")
