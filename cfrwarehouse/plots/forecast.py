"""A chart of forecast deaths, with a panel for each stratum."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfrwarehouse.plots.estimates import BLUE, draw_panels

_NOTE = (
    "Weekly deaths, with intervals. Dark: among people who have already tested positive. "
    "Light: a guess about future cases."
)


def draw(forecasts: pd.DataFrame, title: str) -> Figure:
    """Strata are in the first column, if it is no date."""
    return draw_panels(forecasts, _draw_panel, title, _NOTE)


def _draw_panel(axes: Axes, rows: pd.DataFrame) -> None:
    weeks = [f"{end.day} {end:%b}" for end in rows["period_end"]]
    axes.bar(weeks, rows["deaths"].fillna(0), width=0.6, color=BLUE, alpha=0.25)
    axes.bar(weeks, rows["from_known_cases"].fillna(0), width=0.6, color=BLUE, alpha=0.8)
    axes.vlines(weeks, rows["lower"], rows["upper"], color="black", linewidth=1.2)
    if rows["deaths"].isna().all():
        axes.text(0.5, 0.5, "No forecast", ha="center", transform=axes.transAxes)
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Week ending")
