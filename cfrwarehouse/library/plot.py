"""A chart of one method's estimates, with a panel for each stratum."""

import math
import textwrap
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from cfrwarehouse.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")
_MOST_PANELS = 36
_BLUE, _GREY = "#12436D", "#BFBFBF"
_STYLE = {
    "text.parse_math": False,  # a $ in a stratum's name is only a $
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": _GREY,
    "ytick.left": False,
}


def plot(estimates: pd.DataFrame, path: Path, title: str) -> None:
    """Draw the estimates to a file. Strata are in a `stratum` column, or else in the first, if it is no date."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"{path}: a chart cannot be saved under that name. End it with {', '.join(_FORMATS)}."
        )
    with rc_context(_STYLE):  # type: ignore[arg-type]
        try:
            draw(estimates, title).savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


def draw(estimates: pd.DataFrame, title: str) -> Figure:
    key = "stratum" if "stratum" in estimates else estimates.columns[0]
    panels = (
        [("", estimates)]
        if key == "period_start"
        else list(estimates.groupby(key, sort=False, observed=True))
    )
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"A chart holds up to {_MOST_PANELS} strata, and there are {len(panels)}. Choose some with --where."
        )
    across = math.ceil(math.sqrt(len(panels)))
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(max(8, 3.2 * across), max(4.5, 2.3 * down + 0.8)), layout="constrained")
    top = _top(estimates)
    for index, (stratum, rows) in enumerate(panels):
        axes = figure.add_subplot(down, across, index + 1)
        _draw_panel(axes, rows, top)
        if len(panels) > 1 or stratum not in ("", "all"):
            axes.set_title(str(stratum), loc="left", fontsize=10)
    figure.suptitle(textwrap.fill(title, 80), x=0.01, ha="left", fontweight="bold")
    note = f"By date of {estimates['date_basis'].iloc[0]}. Band: confidence interval. Grey: not yet complete."
    if (estimates["cfr"] > top).any():
        note += " Triangles: off the scale."
    figure.supxlabel(note, x=0.01, ha="left", fontsize=9)
    return figure


def _top(estimates: pd.DataFrame) -> float:
    """A limit that shows the risk of nearly all the cases, so that a few wild early periods flatten nothing."""
    known = estimates.dropna(subset="cfr").sort_values("upper")
    if known.empty:
        return 1.0
    weight = known["cases"] ** 0.5
    usual = known["upper"][weight.cumsum() >= 0.95 * weight.sum()].iloc[0]
    return float(min(1.0, 1.5 * usual, 1.05 * known["upper"].max())) or 1.0


def _draw_panel(axes: Axes, rows: pd.DataFrame, top: float) -> None:
    start, end = pd.to_datetime(rows["period_start"]), pd.to_datetime(rows["period_end"])
    running = len(rows) > 1 and start.nunique() == 1
    at = end if running else start + (end - start) / 2
    cfr, lower, upper = (rows[name].astype("float64") for name in ("cfr", "lower", "upper"))
    axes.fill_between(at, lower, upper, color=_BLUE, alpha=0.2, linewidth=0)
    axes.plot(at, cfr, color=_BLUE, linewidth=1.6)
    alone = cfr.notna() & cfr.shift(1).isna() & cfr.shift(-1).isna()  # these would make no line
    axes.plot(at[alone], cfr[alone], "o", color=_BLUE, markersize=3)
    axes.vlines(at[alone], lower[alone], upper[alone], color=_BLUE, alpha=0.3)
    axes.plot(at[cfr > top], cfr[cfr > top].clip(upper=top), "^", color=_BLUE, markersize=4, clip_on=False)
    unsettled = rows["status"].isin(["incomplete", "provisional"])
    if unsettled.any():
        axes.axvspan(
            (end if running else start)[unsettled].min(), end.max(), color=_GREY, alpha=0.3, linewidth=0
        )
    axes.set_xlim(start.min() - pd.Timedelta(days=1), end.max() + pd.Timedelta(days=1))
    axes.set_ylim(0, top)
    axes.grid(axis="y", color=_GREY, linewidth=0.5, alpha=0.6)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    locator = AutoDateLocator(minticks=2, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
