"""What an edition says, in the order that it says it."""

from dataclasses import dataclass
from datetime import date
from itertools import count

from cfrwarehouse.bulletin.analysis.indicators import Indicator, indicators
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.disclosure.rules import rules_of
from cfrwarehouse.bulletin.sections import figures, tables, words
from cfrwarehouse.bulletin.sections.blocks import Block, Figure, Heading, PageSection, Paragraph, TableBlock
from cfrwarehouse.bulletin.sections.case_mix import case_mix_blocks
from cfrwarehouse.bulletin.sections.expected_deaths import expected_death_blocks
from cfrwarehouse.bulletin.sections.findings import main_points
from cfrwarehouse.bulletin.sections.forecast import forecast_blocks
from cfrwarehouse.bulletin.sections.headline import reliability_blocks
from cfrwarehouse.bulletin.sections.indicators import indicator_tables
from cfrwarehouse.bulletin.sections.quality import backlogs_in_words, days_old, newest_inputs, quality_blocks
from cfrwarehouse.bulletin.sections.revisions import revision_blocks
from cfrwarehouse.bulletin.sections.sources import source_blocks
from cfrwarehouse.domain.dimensions import CARE_TYPE, describe
from cfrwarehouse.domain.notes import Code

WEEKLY_ROWS = (
    "In the weekly rows of a small group, a week with no deaths is shown and a week with a few is hidden. So do "
    "not average or chart the weeks that are left: use the indicators, or the longer periods in data.xlsx."
)


@dataclass(frozen=True)
class Edition:
    results: Results
    indicators: list[Indicator]  # the headline first
    banners: list[tuple[str, Paragraph]]  # each with its kind: warning or notice
    coverage: list[tuple[str, str]]  # each source, and its days
    points: list[Paragraph]
    sections: list[PageSection]

    @property
    def week(self) -> date | None:
        """The end of the latest complete week, if there is one."""
        return max(self.results.total.complete, default=None)

    @property
    def downloads_note(self) -> str:
        return "" if rules_of(self.results).off else WEEKLY_ROWS

    @property
    def figures(self) -> list[Figure]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]


def compose(results: Results, methods_text: str) -> Edition:
    """`methods_text` is templates/methods.txt.j2, rendered for these results.

    A section is a function from the results to blocks, listed here. One that gives no blocks is left out.
    """
    latest = indicators(results)
    headline = latest[0] if latest else None
    sections = [
        _section("indicators", "Indicators", *indicator_tables(latest)),
        _section(
            "trend",
            "The trend",
            figures.trend(results),
            *case_mix_blocks(results),
            figures.instantaneous_and_overall(results),
            figures.data(results),
            *reliability_blocks(results, headline),
        ),
        _section("forecast", "Deaths to expect", *forecast_blocks(results)),
        *(_dimension(results, name) for name in results.dimensions),
        _section("sources", "Sources of deaths", *source_blocks(results)),
        _section("revisions", "Revisions", *revision_blocks(results)),
        _section("quality", "Data quality", *quality_blocks(results)),
        _section("methods", "Methods and limits", *_methods(results, methods_text)),
    ]
    numbers = {Figure: count(1), TableBlock: count(1)}
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Figure | TableBlock):
            block.number = next(numbers[type(block)])
    coverage = [(words.FEEDS[s.name], words.span(s.first_day, s.last_day)) for s in results.sources.values()]
    sections = [section for section in sections if section.blocks]
    return Edition(results, latest, banners(results), coverage, main_points(results), sections)


def banners(results: Results) -> list[tuple[str, Paragraph]]:
    vintage, stale = results.vintage, [row for row in newest_inputs(results) if row.stale]
    warnings, notices = {}, {}  # each lead, and its text
    if results.internal:
        text = "Nothing in this internal edition is hidden or rounded, so its small counts could identify people."
        warnings["Not for publication."] = text
    if vintage.status == "withdrawn":
        warnings["This edition is withdrawn."] = f"Do not use its figures. Reason: {vintage.reason}"
    if vintage.status == "held":
        warnings["This vintage is held by a check."] = vintage.reason or ""
    if vintage.settings.simulated:
        notices["These data are simulated."] = "They describe no real person, and no real place's risk."
    if stale:
        lags = [f"the {words.FEEDS[s.feed].lower()} snapshot is {days_old(results, s)} old" for s in stale]
        text = f"{words.sentence_case(words.listed(lags))}, so recent events may be missing."
        notices["Some data are stale."] = text
    if results.warns_of(Code.DEATHS_STOP_EARLY):
        text = "They stop abruptly before the data do, so the latest estimates may be too low."
        notices["Some deaths may be missing."] = text
    recent = [
        b for b in results.backlogs if b.source == results.source.name and b.end >= results.provisional_from()
    ]
    if recent:
        notices["Some deaths were reported late."] = backlogs_in_words(results, recent)
    if vintage.replayed:
        text = (
            "It was cut back from a later snapshot, so it includes reports that had not arrived by its date."
        )
        notices["This edition is replayed."] = text
    kinds = {"warning": warnings, "notice": notices}
    return [(kind, Paragraph(text, lead)) for kind, found in kinds.items() for lead, text in found.items()]


def _section(name: str, title: str, *blocks: Block | None) -> PageSection:
    return PageSection(name, title, [block for block in blocks if block])


def _dimension(results: Results, name: str) -> PageSection:
    others = [] if describe(name).ranked_overall else list(results.sources)[1:]
    charts = [figures.by_stratum(results, name, source) for source in ("", *others)]
    detail = figures.care_type_in_detail(results) if name == CARE_TYPE else None
    blocks = [*expected_death_blocks(results, name), *charts, detail, tables.overall(results, name)]
    return _section(f"group-{name}", describe(name).title, *blocks)


def _methods(results: Results, methods_text: str) -> list[Block | None]:
    """The template's paragraphs. One that starts with # is a heading, and @name stands for a figure or table."""
    exhibits: dict[str, Block | None] = {
        "@methods": figures.methods(results),
        "@daily-and-weekly": figures.daily_and_weekly(results),
        "@delays": tables.delays(results),
    }
    paragraphs = (" ".join(text.split()) for text in methods_text.split("\n\n"))
    plain = {text: Heading(text.lstrip("# ")) if text[:1] == "#" else Paragraph(text) for text in paragraphs}
    return [exhibits.get(text, block) for text, block in plain.items() if text]
