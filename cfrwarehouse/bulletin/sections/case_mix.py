"""Did risk change, or did the cases? In words, and only when the change is clear."""

from cfrwarehouse.bulletin.analysis.case_mix import ExplainedChange, explained_change
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Block, Heading, Paragraph
from cfrwarehouse.domain.dimensions import describe


def case_mix_sentence(results: Results, moved: str | None) -> str:
    """For the main point that says which way the total has `moved`."""
    change = explained_change(results)
    return _cause(change) if change and change.moved == moved else ""


def case_mix_blocks(results: Results) -> list[Block]:
    if not (change := explained_change(results)):
        return []
    start, end = change.shares[0].start, change.shares[0].end
    text = (
        f"By date of death, risk was {words.percent(change.now.cfr)} [p] in {words.period(start, end)}, against "
        f"{words.percent(change.before.cfr)} in as many weeks before. {_cause(change)} The risk for all cases moves "
        "when cases shift between groups with different risks, even if no group's own risk does."
    )
    return [Heading("Did risk change, or did the cases?"), Paragraph(text)]


def _cause(change: ExplainedChange) -> str:
    largest = change.shares[0].halves
    kinds = [describe(row.dimension).label.lower() for row in change.shares if row.halves == largest]
    if not largest:
        return f"Little of the change comes from the mix of cases by {words.listed(kinds, joiner='or')}."
    much = "Most" if largest == 2 else "Part"
    return f"{much} of the change comes from a shift in the mix of cases by {words.listed(kinds)}."
