"""A chart of one method's estimates, with a panel for each stratum."""

import math
import textwrap
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from cfrwarehouse.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")
_MOST_PANELS = 36
BLUE, _GREY = "#12436D", "#BFBFBF"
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
    save(lambda: draw(estimates, title), path)


def save(make_figure: Callable[[], Figure], path: Path) -> None:
    """Make a figure in the house style, and write it in the format that the file's name asks for."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(
            f"{path}: a chart cannot be saved under that name. End it with {', '.join(_FORMATS)}."
        )
    with rc_context(_STYLE):  # type: ignore[arg-type]
        try:
            make_figure().savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None


def draw(estimates: pd.DataFrame, title: str) -> Figure:
    top = _top(estimates)
    note = f"By date of {estimates['date_basis'].iloc[0]}. Band: confidence interval. Grey: not yet complete."
    if (estimates["cfr"] > top).any():
        note += " Triangles: off the scale."
    return draw_panels(estimates, lambda axes, rows: _draw_panel(axes, rows, top), title, note)


def draw_panels(
    table: pd.DataFrame, draw_panel: Callable[[Axes, pd.DataFrame], None], title: str, note: str
) -> Figure:
    """A panel for each stratum's rows."""
    key = "stratum" if "stratum" in table else table.columns[0]
    panels = [("", table)] if key == "period_start" else list(table.groupby(key, sort=False, observed=True))
    if len(panels) > _MOST_PANELS:
        raise InputError(
            f"A chart holds up to {_MOST_PANELS} strata, and there are {len(panels)}. Choose some with --where."
        )
    across = math.ceil(math.sqrt(len(panels)))
    down = math.ceil(len(panels) / across)
    figure = Figure(figsize=(max(8, 3.2 * across), max(4.5, 2.3 * down + 0.8)), layout="constrained")
    for index, (stratum, rows) in enumerate(panels):
        axes = figure.add_subplot(down, across, index + 1)
        draw_panel(axes, rows)
        axes.grid(axis="y", color=_GREY, linewidth=0.5, alpha=0.6)
        if len(panels) > 1 or stratum not in ("", "all"):
            axes.set_title(str(stratum), loc="left", fontsize=10)
    figure.suptitle(textwrap.fill(title, 80), x=0.01, ha="left", fontweight="bold")
    figure.supxlabel(note, x=0.01, ha="left", fontsize=9)
    return figure


def _top(estimates: pd.DataFrame) -> float:
    """A limit that shows every precise estimate and most others, so that a few wild periods flatten nothing."""
    known = estimates.dropna(subset="cfr")
    if known.empty:
        return 1.0
    upper = known["upper"].to_numpy(np.float64)
    precise = upper[upper < 1.5 * known["cfr"].to_numpy(np.float64)]
    return float(min(1.0, 1.1 * max(precise.max(initial=0), np.quantile(upper, 0.75))))


def _draw_panel(axes: Axes, rows: pd.DataFrame, top: float) -> None:
    start, end = (
        rows[name].to_numpy("datetime64[D]").astype(np.float64) for name in ("period_start", "period_end")
    )
    cfr, lower, upper = (rows[name].to_numpy(np.float64) for name in ("cfr", "lower", "upper"))
    running = len(rows) > 1 and start[0] == start[-1]
    at = end if running else (start + end) / 2
    axes.fill_between(at, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(at, cfr, color=BLUE, linewidth=1.6)
    known = np.pad(~np.isnan(cfr), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # these would make no line
    axes.plot(at[alone], cfr[alone], "o", color=BLUE, markersize=3)
    axes.vlines(at[alone], lower[alone], upper[alone], color=BLUE, alpha=0.3)
    if (high := at[cfr > top]).size:
        axes.plot(high, np.full(high.size, top), "^", color=BLUE, markersize=4, clip_on=False)
    if not known.any():
        axes.text(0.5, 0.5, "No estimate", ha="center", transform=axes.transAxes)
    unsettled = rows["status"].isin(["incomplete", "provisional"]).to_numpy()
    if unsettled.any():
        axes.axvspan(
            (end if running else start)[unsettled].min(), end.max(), color=_GREY, alpha=0.3, linewidth=0
        )
    axes.set_xlim(start.min() - 1, end.max() + 1)  # in days since 1970, as Matplotlib counts dates
    axes.set_ylim(0, top)
    axes.yaxis.set_major_formatter(lambda risk, _: f"{100 * risk:g}%")
    locator = AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
