"""Negative counts, which are falls in the running total: deciding which earlier days each one corrects."""

from typing import Literal, NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import Floats
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.feeds.parse.cells import plural, quoted
from cfrwarehouse.feeds.series.grid import SeriesGrid
from cfrwarehouse.feeds.validate.rejected_rows import LoadReport

FallKind = Literal["slip", "small", "revision", "undecided"]
_SOON = 14  # days within which a slip is undone
_WHAT_WAS_DONE = {
    "slip": "A jump nearby undoes the fall, so it was taken as a slip and repaired there.",
    "revision": "The fall lasts, so it was taken as a revision of the past, and earlier days were lowered in "
    "proportion.",
    "undecided": "Only a later date can show whether that is a slip or a revision, so the series ends before it.",
}


class Correction(NamedTuple):
    kind: FallKind
    place: int  # in the counts
    fall: float


def correct_falls(grid: SeriesGrid, count: str, step: int, report: LoadReport) -> None:
    """Correct every stratum's negative counts, and say what was done with each kind."""
    values = grid.counts[count]
    found = [
        (row, one) for row in np.flatnonzero((values < 0).any(axis=1)) for one in correct(values[row], step)
    ]
    if small := [grid.dates[one.place] for _, one in found if one.kind == "small"]:
        report.warnings.append(
            f"{plural(len(small), 'negative count')} of {count}, the first on {min(small)}, came off the days before."
        )
    for kind, done in _WHAT_WAS_DONE.items():
        if not (falls := [(one.fall, one.place, row) for row, one in found if one.kind == kind]):
            continue
        fall, place, row = max(falls)
        stratum = ", ".join(quoted(own[row] or "") for own in grid.labels.values())
        text = (
            f"The running total of {count}{stratum and f' for {stratum}'} falls by {fall:,.0f} on "
            f"{grid.dates[place]}. {done}"
        )
        if len(falls) > 1:
            text += f" The same was done for {plural(len(falls) - 1, 'other fall')}."
        report.findings.append(Note(Code.TOTAL_REVISED if kind == "revision" else Code.TOTAL_SLIPPED, text))


def correct(counts: Floats, step: int) -> list[Correction]:
    """Make one stratum's counts, `step` days apart, no less than zero, in place. Only the last may be blank."""
    counts = counts[: np.isfinite(counts).sum()]
    whole = not (counts % 1).any()
    corrections = []
    for place in np.flatnonzero(counts < 0).tolist():
        fall, (usual, daily) = float(-counts[place]), _usual_counts(counts, place, step)
        # The fall hides that date's own count, for which the same weekday a week before is the best guess.
        hidden = float(counts[place - 7 // step]) if place >= 7 // step else daily * step
        kind: FallKind
        if _undo_slip(counts, place, round(usual) if whole else usual, _SOON // step):
            kind = "slip"
        elif fall <= max(2 * daily, 3) and hidden <= max(3 * daily, 10):
            kind = "small"
        elif place == counts.size - 1:
            kind, counts[place] = "undecided", np.nan
        else:
            kind = "revision"
            _revise_the_past(counts[: place + 1], hidden, whole)
        if counts[place] < 0:  # What is left comes off the days before, latest first.
            totals = counts[: place + 1].cumsum()
            counts[: place + 1] = np.diff(totals.clip(0, max(totals[-1], 0)), prepend=0)
        corrections.append(Correction(kind, place, fall))
    return corrections


def _usual_counts(counts: Floats, place: int, step: int) -> tuple[float, float]:
    """The median report nearby, and what that comes to for each day. They differ if reports are weekly."""
    reach = max(_SOON // step, 3)
    nearby = counts[max(place - reach, 0) : place + reach + 1]
    reports = np.sort(nearby[nearby > 0])
    if reports.size < 2:  # A lone report may be the other half of a slip.
        return 0.0, 0.0
    usual = float(reports[(reports.size - 1) // 2])
    return usual, usual * reports.size / np.count_nonzero(nearby >= 0) / step


def _undo_slip(counts: Floats, place: int, usual: float, reach: int) -> bool:
    """Cancel a fall against the jumps near it, if they make up most of it.

    A total that is briefly too low jumps after the fall, and one that is briefly too high jumps before it.
    """
    fall = -counts[place]
    nearby = sorted(
        range(max(place - reach, 0), min(place + reach + 1, counts.size)), key=lambda n: abs(n - place)
    )
    jumps = [n for n in nearby if counts[n] > 2 * usual and counts[n] - usual >= fall / 4]
    if sum(counts[n] - usual for n in jumps) < 0.75 * fall:
        return False
    for n in jumps:
        moved = min(counts[n] - usual, usual - counts[place])
        counts[n] -= moved
        counts[place] += moved
        if counts[place] >= 0:
            break
    return True


def _revise_the_past(counts: Floats, hidden: float, whole: bool) -> None:
    """Scale every count down so that they add up to the new total. The last is the fall."""
    total = max(counts.sum(), 0)
    if not counts[:-1].any():
        return
    counts[-1] = hidden
    running = counts.cumsum() * total / counts.sum()
    counts[:] = np.diff(running.round() if whole else running, prepend=0)
