"""What this edition revised, and why."""

from datetime import date
from typing import NamedTuple

from cfrwarehouse.bulletin.data.results import Estimate, Results, RevisionCause
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import (
    Block,
    Cell,
    Paragraph,
    RowGroup,
    TableBlock,
    TableColumn,
    headings,
)
from cfrwarehouse.domain.dimensions import TOTAL

CAUSES = {
    "data": "late or corrected data",
    "delay": "the refitted delay",
    "settings": "changed settings",
    "method": "a new version of the method",
}
COLUMNS = [*headings("Week ending", "Last edition", "This edition"), TableColumn("Main cause", "text")]
MAX_LISTED = 6
MIN_RELATIVE_REVISION = 0.005  # of the risk itself; less is the refitted delay nudging every week


class Revision(NamedTuple):
    dimension: str
    stratum: str
    end: date
    was: Estimate
    now: Estimate
    cause: RevisionCause | None

    @property
    def change(self) -> float:
        return self.now.cfr - self.was.cfr

    @property
    def size(self) -> float:
        """Against the interval's width, so that the noisiest weeks do not crowd out the rest."""
        return abs(self.change) / (self.now.upper - self.now.lower)


def revised(results: Results, dimension: str) -> list[Revision]:
    """Weekly figures that both editions show and that read differently, the largest first."""
    grid = results.grid(dimension=dimension)
    earlier = results.previous and results.previous.grids.get(dimension)
    if not grid or not earlier:
        return []
    before = {stratum: dict(zip(earlier.ends, row, strict=True)) for stratum, row in earlier.by_stratum()}
    found = [
        Revision(
            dimension, stratum, end, earlier.at(end, stratum), grid.at(end, stratum),
            results.causes.get((dimension, stratum, end)),
        )
        for stratum, row in grid.by_stratum()
        for end, now in zip(grid.ends, row, strict=True)
        if now >= 0
        and (was := before.get(stratum, {}).get(end, -1)) >= 0
        and abs(now - was) > MIN_RELATIVE_REVISION * was
        and words.percent(now) != words.percent(was)
    ]  # fmt: skip
    return sorted(found, key=lambda revision: -revision.size)


def revision_point(results: Results) -> Paragraph | None:
    """The largest revision of the total, if it was large enough to change what a reader took away."""
    long = results.long()
    whole_weeks = {period.end for period in long.of() if period.weeks == 1} if long else set()
    largest = next(
        (r for r in revised(results, TOTAL) if r.end in whole_weeks and r.was.cfr and r.now.cfr), None
    )
    if not largest or abs(largest.change) < 0.05 * largest.was.cfr:
        return None
    why = f"The main cause was {CAUSES[largest.cause.main]}." if largest.cause else ""
    return Paragraph(
        why,
        lead=f"The risk by date of death for {words.week(largest.end)} was revised from "
        f"{words.percent(largest.was.cfr)} to {words.percent(largest.now.cfr)}.",
    )


def revision_blocks(results: Results) -> list[Block]:
    if not results.previous:
        return []
    since = f"since the edition of {words.edition(results.previous.vintage.name)}"
    totals = revised(results, TOTAL)
    strata = [revision for name in results.dimensions for revision in revised(results, name)]
    if totals:
        opening = f"The risk for all cases has been revised in {words.plural(len(totals), 'week')} {since}."
    else:
        opening = f"The risk for all cases has not been noticeably revised in any week {since}."
    blocks: list[Block] = [
        Paragraph(
            f"{opening} Figures move when cases or deaths are reported late or corrected, when the delay from "
            "test to death is fitted again, or when the settings change."
        )
    ]
    if totals:
        blocks.append(_totals(sorted(totals[:MAX_LISTED], key=lambda revision: revision.end, reverse=True)))
    if strata:
        blocks.append(_strata(sorted(strata, key=lambda revision: -revision.size)[: 2 * MAX_LISTED]))
    return blocks


def _cells(revision: Revision) -> list[Cell]:
    return [
        Cell(words.short_day(revision.end)),
        Cell(words.percent(revision.was.cfr)),
        Cell(words.percent(revision.now.cfr)),
        Cell(words.sentence_case(CAUSES[revision.cause.main]) if revision.cause else "[x]"),
    ]


def _totals(revisions: list[Revision]) -> TableBlock:
    rows, columns, note = [_cells(revision) for revision in revisions], COLUMNS, ""
    parts = [revision.cause.parts for revision in revisions if revision.cause and revision.cause.parts]
    if len(parts) == len(rows):
        named = [cause for cause in CAUSES if cause != "method" or any(part[cause] for part in parts)]
        rows = [
            row + [Cell(words.points(part[c])) for c in named] for row, part in zip(rows, parts, strict=True)
        ]
        columns = [*columns, *(TableColumn(f"From {cause}", spare=True) for cause in named)]
        note = "The parts of each revision are in percentage points."
    measure = "Weekly backward estimate, by date of death"
    return TableBlock(
        "revised-total", "Largest revisions to the total", measure, columns, [RowGroup("", rows)], note
    )


def _strata(revisions: list[Revision]) -> TableBlock:
    rows = [[Cell(words.label(r.dimension, r.stratum)), *_cells(r)] for r in revisions]
    return TableBlock(
        "revised-groups",
        "Largest revisions by group",
        "Weekly backward estimate, by date of death, where both editions show one",
        [TableColumn("Group", "text"), *COLUMNS],
        [RowGroup("", rows)],
        folded=True,
    )
