"""Chart geometry. templates/charts.j2 turns it into SVG.

Lines are drawn in a box that stretches to the page, and labels are placed by percentage, so that text keeps
its size at any width.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from math import ceil, floor, log10
from textwrap import wrap
from typing import Literal, NamedTuple

import numpy as np

from cfrwarehouse.bulletin.data.results import Floats, PeriodEstimate
from cfrwarehouse.bulletin.sections.words import MONTHS

WIDTH = 1000  # of the box that lines are drawn in; its height is in pixels
LINE_HEIGHT = 15
Size = Literal["full", "strip", "half", "small"]
HEIGHTS: dict[Size, int] = {"full": 250, "strip": 110, "half": 170, "small": 120}
MAX_DATE_TICKS: dict[Size, int] = {"full": 7, "strip": 7, "half": 7, "small": 4}


@dataclass(frozen=True)
class ChartSeries:
    name: str  # empty for a line that needs no label
    look: str  # one of those in charts.j2
    ends: Sequence[date]
    values: Floats  # whatever is not finite is a gap
    lower: Floats | None = None
    upper: Floats | None = None
    period: str = "week"
    column: str = ""  # its name in a table, if that differs
    periods: Sequence[PeriodEstimate] = ()  # where some are longer than a week, and so are drawn flat

    @property
    def half_span(self) -> int:
        return 3 if self.period.endswith("week") else 0

    @cached_property
    def days(self) -> Floats:
        """Where each value is drawn: a week's, in the middle of that week."""
        return np.array([end.toordinal() - self.half_span for end in self.ends], dtype=float)

    @property
    def drawable(self) -> bool:
        return bool((self.values > 0).any())


class Tick(NamedTuple):
    at: float  # per cent across, or pixels down
    label: str
    below: str = ""


class Line(NamedTuple):
    name: str
    look: str
    path: str
    dots: str  # values with a gap on both sides
    band: str
    whiskers: str


class Label(NamedTuple):
    y: float
    look: str
    lines: list[str]


class PointLabel(NamedTuple):
    x: float  # per cent across
    y: float
    text: str


class ChartPanel(NamedTuple):
    title: str
    lines: list[Line]
    labels: list[Label]
    levels: list[Tick]
    shade: float | None  # per cent across at which the provisional or incomplete end begins
    points: tuple[PointLabel, ...] = ()


class Chart(NamedTuple):
    size: Size
    height: int
    panels: list[ChartPanel]
    dates: list[Tick]
    cut_at: str | None  # the top of the axis, if values run past it

    @property
    def across(self) -> int:
        """Panels in a row, on a wide page."""
        most = {"half": 2, "small": 4 if len(self.panels) in (4, 7, 8) else 3}.get(self.size, 1)
        return min(most, len(self.panels))

    @property
    def margin(self) -> int:
        """Pixels that the longest label on the axis needs."""
        return 12 + 7 * max(len(level.label) for panel in self.panels for level in panel.levels)


class Sparkline(NamedTuple):
    """A small trend line, for a table's cell."""

    path: str
    dots: str
    heights: list[float | None]  # from 0 to 1


@dataclass(frozen=True)
class Scale:
    first: float
    last: float
    top: float
    height: int

    def x(self, days: Floats) -> Floats:
        return (days - self.first) / (self.last - self.first) * WIDTH

    def y(self, values: Floats) -> Floats:
        return self.height * (1 - np.clip(values / self.top, 0, 20))


def draw(
    panels: Sequence[tuple[str, Sequence[ChartSeries]]],
    size: Size,
    last_day: date,
    provisional_from: date | None = None,
    *,
    counts: bool = False,
) -> Chart:
    """Panels share their dates and, unless they show counts, their scale."""
    everything = [series for _, lines in panels for series in lines]
    first = min(
        s.days[np.isfinite(s.values)].min(initial=last_day.toordinal()) - s.half_span for s in everything
    )
    last = max(last_day.toordinal(), first + 1)
    height = HEIGHTS["half" if size == "small" and len(panels) <= 4 else size]
    ceiling = 0 if counts else _axis_top(everything, bands=size != "small")
    drawn = []
    for title, lines in panels:
        uppers = [replace(series, values=series.upper) for series in lines if series.upper is not None]
        steps = round_steps(
            max(_peak([*lines, *uppers]), 4) if counts else ceiling, 4 if size in ("strip", "small") else 5
        )
        scale = Scale(first, last, steps[-1], height)
        levels = [
            Tick(round(float(y), 1), f"{step:,.0f}" if counts else f"{100 * step:.3g}%")
            for step, y in zip(steps, scale.y(steps), strict=True)
        ]
        labels = _labels(lines, scale) if size == "full" else []
        shade = _shade(lines, scale, provisional_from) if provisional_from else None
        drawn.append(ChartPanel(title, [_line(series, scale) for series in lines], labels, levels, shade))
    cut = not counts and _peak(everything) > scale.top
    dates = _dates(date.fromordinal(int(first)), date.fromordinal(int(last)), MAX_DATE_TICKS[size])
    return Chart(size, height, drawn, dates, levels[-1].label if cut else None)


def spark(values: Floats) -> Sparkline | None:
    """From zero to the highest value, so that a wobble does not pass for a trend."""
    known = np.isfinite(values)
    if known.sum() < 2 or not (values > 0).any():
        return None
    scale = Scale(0, len(values) - 1, values[known].max(), 20)
    x, y = scale.x(np.arange(len(values), dtype=float)), scale.y(values)
    runs = list(_runs(values))
    dotted = [run for run in runs if len(run) == 1] + ([np.array([len(values) - 1])] if known[-1] else [])
    return Sparkline(
        "".join(svg_path(x[run], y[run]) for run in runs if len(run) > 1),
        "".join(svg_path(x[run], y[run]) + "h0" for run in dotted),
        [float(value / scale.top) if shown else None for value, shown in zip(values, known, strict=True)],
    )


def _shade(lines: Sequence[ChartSeries], scale: Scale, provisional_from: date) -> float:
    start = min(provisional_from, max(series.ends[-1] for series in lines)).toordinal()
    return round(max(100 * (start - scale.first) / (scale.last - scale.first), 0), 2)


def _peak(lines: Sequence[ChartSeries]) -> float:
    return max((float(s.values[np.isfinite(s.values)].max(initial=0)) for s in lines), default=0)


def _axis_top(lines: Sequence[ChartSeries], *, bands: bool) -> float:
    """How high a risk axis must reach. Noisy early weeks may run off the top; the latest never do."""
    days = np.concatenate([s.days[np.isfinite(s.values)] for s in lines])
    settled = days.min() + (days.max() - days.min()) / 3
    needs = []
    for series in lines:
        known = np.isfinite(series.values)
        values, later = series.values[known], series.days[known] >= settled
        if later.any():
            needs += [np.quantile(values[later], 0.97), values[-4:].max()]
        if bands and later.any() and series.upper is not None:
            upper, highest = series.upper[known][later], values[later].max()
            needs.append(
                upper.max() if upper.max() < 2 * highest else min(np.quantile(upper, 0.9), 1.6 * highest)
            )
    typical = np.median(np.concatenate([s.values[s.values > 0] for s in lines]))
    enough, peak = max(1.05 * max(needs), 2 * typical), _peak(lines)
    # An early peak whose lower limit is also high is real, so it is kept unless it would flatten the rest.
    firm = _peak([replace(series, values=series.lower) for series in lines if series.lower is not None])
    if enough < firm < 2 * enough:
        return min(1.1 * firm, 1)
    return float(min(enough if peak > 1.6 * enough else 1.03 * max(peak, *needs), 1))


def round_steps(top: float, most: int) -> Floats:
    """Round values from zero to `top` or just past it."""
    unit = 10.0 ** floor(log10(top / most))
    step = next(unit * n for n in (1, 2, 5, 10) if unit * n * most >= top * (1 - 1e-9))
    return np.arange(ceil(top / step - 1e-9) + 1, dtype=np.float64) * float(step)


def _dates(first: date, last: date, most: int) -> list[Tick]:
    length = (last - first).days
    if length < 75:
        mondays = [first + timedelta(n) for n in range(-first.weekday() % 7, length + 1, 7)] or [first]
        days = mondays[:: ceil(len(mondays) / most)]
        labels = [(str(d.day), MONTHS[d.month - 1][:3]) for d in days]
    else:
        months = range(12 * first.year + first.month - (first.day == 1), 12 * last.year + last.month)
        steps = (1, 2, 3, 4, 6, 12, 24, 60, 120, 600)
        step = next(n for n in steps if sum(month % n == 0 for month in months) <= most)
        days = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
        labels = [(MONTHS[d.month - 1][:3], str(d.year)) for d in days]
    return [
        Tick(
            round(100 * (day - first).days / length, 2),
            label,
            "" if n and labels[n - 1][1] == below else below,
        )
        for n, (day, (label, below)) in enumerate(zip(days, labels, strict=True))
    ]


def _runs(values: Floats) -> Iterator[np.ndarray]:
    """The positions of each unbroken run of values."""
    known = np.flatnonzero(np.isfinite(values))
    return (run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(run))


def svg_path(x: Floats, y: Floats) -> str:
    points = " ".join(["%.1f,%.1f"] * len(x))
    return "M" + points % tuple(np.column_stack([x, y]).ravel().tolist())


def _line(series: ChartSeries, scale: Scale) -> Line:
    x, y = scale.x(series.days), scale.y(series.values)
    runs = list(_runs(series.values))
    if series.look == "dots":
        runs = [point for run in runs for point in run[:, None]]
    lone, joined = [run for run in runs if len(run) == 1], [run for run in runs if len(run) > 1]
    band = whiskers = ""
    if series.lower is not None and series.upper is not None:
        low, high = scale.y(series.lower), scale.y(series.upper)
        band, whiskers = (
            "".join(svg_path(np.r_[x[run], x[run][::-1]], np.r_[high[run], low[run][::-1]]) for run in some)
            for some in (joined, lone)
        )
    path = "".join(svg_path(x[run], y[run]) for run in joined)
    dots = "".join(svg_path(x[run], y[run]) + "h0" for run in lone)
    return Line(series.name, series.look, path, dots, band, whiskers)


def _labels(lines: Sequence[ChartSeries], scale: Scale) -> list[Label]:
    """Each line's name, level with its last value but clear of the others."""
    named = [series for series in lines if series.name and np.isfinite(series.values).any()]
    wanted = sorted(
        Label(float(scale.y(s.values[np.isfinite(s.values)])[-1]), s.look, wrap(s.name, 15)) for s in named
    )
    heights = [LINE_HEIGHT * len(label.lines) + 6 for label in wanted]
    placed, free = [], 0.0
    for n, label in enumerate(wanted):
        y = min(max(label.y, free), scale.height + LINE_HEIGHT - sum(heights[n:]))
        placed.append(label._replace(y=round(y, 1)))
        free = y + heights[n]
    return placed
