"""The backtest as a chart: a row for each source, and a panel for each measure."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

_MEASURES = {"error": "Mean error", "bias": "Bias", "coverage": "Outcomes inside the 95% interval"}
_IDEAL = {"error": 0.0, "bias": 0.0, "coverage": 0.95}
_GREY = "#BFBFBF"
_LOOKS = {  # colour, marker and line, so that colour is never the only cue. The first is emphasised
    "smooth": ("#12436D", "o", "-"),
    "backward": ("#F46A25", "s", "-"),
    "backward_shifted": ("#F46A25", "D", ":"),
    "forward": ("#28A197", "^", "--"),
    "cohort": ("#801650", "v", "--"),
}


def draw(table: pd.DataFrame) -> Figure:
    sources = list(table["source"].unique())
    figure = Figure(figsize=(11, 1.4 + 3.2 * len(sources)), layout="constrained")
    grid = figure.subplots(len(sources), len(_MEASURES), squeeze=False)
    for source, row in zip(sources, grid, strict=True):
        scores = table[table["source"] == source]
        for measure, axes in zip(_MEASURES, row, strict=True):
            _draw_panel(axes, scores, measure)
        fewest, most = scores["weeks"].min(), scores["weeks"].max()
        row[0].set_ylabel(f"{source}\nweeks scored: {most if fewest == most else f'{fewest} to {most}'}")
    lines = {line.get_label(): line for axes in grid.flat for line in axes.get_legend_handles_labels()[0]}
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=len(lines), frameon=False)
    figure.suptitle(
        "What each method said at the time, against what the week turned out to be\n"
        "Errors are shares of the outcome. A method that stops short of a week quotes the last that it reaches.",
        x=0.01,
        ha="left",
    )
    return figure


def _draw_panel(axes: Axes, scores: pd.DataFrame, measure: str) -> None:
    axes.axhline(_IDEAL[measure], color="black", linewidth=0.8)
    for method in dict.fromkeys([*_LOOKS, *scores["method"]]):
        colour, marker, line = _LOOKS.get(method, ("#3D3D3D", "x", "-."))
        leading = method == next(iter(_LOOKS))
        rows = scores[scores["method"] == method]
        if not rows.empty:
            axes.plot(
                rows["weeks_back"],
                rows[measure],
                label=method.replace("_", " "),
                color=colour,
                marker=marker,
                linestyle=line,
                linewidth=2.4 if leading else 1.4,
                zorder=3 if leading else 2,
            )
    if measure == "coverage":
        axes.set_ylim(-0.04, 1.04)
    axes.set_title(_MEASURES[measure], loc="left", fontsize=10, fontweight="bold")
    axes.set_xlabel("Weeks back (0 is the latest)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y", color=_GREY, linewidth=0.5, alpha=0.6)
