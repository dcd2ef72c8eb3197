"""The geometry of a funnel plot: observed / expected deaths against expected deaths."""

from collections.abc import Sequence

import numpy as np

from cfrwarehouse.bulletin.data.results import ExpectedDeaths, Floats
from cfrwarehouse.bulletin.sections.charts import (
    LINE_HEIGHT,
    WIDTH,
    Chart,
    ChartPanel,
    Label,
    Line,
    PointLabel,
    Scale,
    Tick,
    round_steps,
    svg_path,
)

HEIGHT = 300
MAX_LABEL_LENGTH = 18  # characters that fit in half of a phone's chart


def draw_funnel(rows: Sequence[ExpectedDeaths], names: dict[str, str]) -> Chart:
    """`rows` all have a ratio and limits. Flagged strata are labelled with their `names`, where these fit."""
    rows = sorted(rows, key=lambda row: row.expected)
    expected, ratio, low, high = np.transpose(
        [(r.expected, r.ratio, r.lower_limit, r.upper_limit) for r in rows]
    )
    flagged = np.array([row.flag is not None for row in rows])
    across = round_steps(max(1.02 * expected.max(), 5), 5)
    # The smallest strata's limits may run off the top, so that they do not flatten the rest.
    levels = round_steps(1.08 * max(ratio.max(), float(np.median(high))), 8)
    levels = levels[levels >= levels[levels <= 0.95 * min(ratio.min(), low.min())].max()]
    scale = Scale(0, across[-1], levels[-1] - levels[0], HEIGHT)

    def y(ratios: Floats) -> Floats:
        return scale.y(ratios - levels[0])

    def dots(which: np.ndarray) -> str:
        return "".join(svg_path(x[[n]], y(ratio[[n]])) + "h0" for n in np.flatnonzero(which))

    x = scale.x(expected)
    lines = [
        Line("As expected", "context", svg_path(np.array([0, WIDTH]), y(np.ones(2))), "", "", ""),
        Line("Limits", "third", svg_path(x, y(low)) + svg_path(x, y(high)), "", "", ""),
        Line("", "points", "", dots(~flagged), "", ""),
        Line("Stands out" if flagged.any() else "", "dots", "", dots(flagged), "", ""),
    ]
    centre = float(y(np.ones(1))[0])
    limit = float(np.clip(y(high[-1:])[0], 0, centre - LINE_HEIGHT - 6))
    panel = ChartPanel(
        "",
        lines,
        [Label(round(limit, 1), "third", ["Limits"]), Label(round(centre, 1), "context", ["As expected"])],
        [Tick(round(float(at), 1), f"{level:.3g}") for level, at in zip(levels, y(levels), strict=True)],
        None,
        _point_labels([(x[n], y(ratio)[n], names[rows[n].stratum]) for n in np.flatnonzero(flagged)]),
    )
    ticks = [
        Tick(
            round(100 * step / across[-1], 2),
            f"{step:,.0f}",
            "Expected deaths" if n == len(across) // 2 else "",
        )
        for n, step in enumerate(across.tolist())
    ]
    return Chart("full", HEIGHT, [panel], ticks, None)


def _point_labels(points: list[tuple[float, float, str]]) -> tuple[PointLabel, ...]:
    """Each name runs from its point towards the middle: level with it, or else just above or below.

    A name that would touch another, or cover another named point, is left to the table.
    """
    labels: list[PointLabel] = []
    for x, y, name in sorted(points, key=lambda point: point[1]):
        in_the_way = [down for across, down, _ in points if across != x and (across > x) == (x <= WIDTH / 2)]
        for at in (y, y - 8, y + 8):
            clear = all(abs(at - label.y) >= LINE_HEIGHT for label in labels)
            if clear and all(abs(at - down) >= 10 for down in in_the_way):
                text = name if len(name) <= MAX_LABEL_LENGTH else name[: MAX_LABEL_LENGTH - 1] + "…"
                labels.append(PointLabel(round(float(100 * x / WIDTH), 2), round(float(at), 1), text))
                break
    return tuple(labels)
