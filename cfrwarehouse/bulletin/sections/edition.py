"""What an edition says, in the order that it says it."""

from dataclasses import dataclass
from datetime import date
from itertools import count

import numpy as np

from cfrwarehouse.bulletin.analysis.changes import Change, changes, latest_week
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.render.templates import Templates
from cfrwarehouse.bulletin.sections import figures, tables, words
from cfrwarehouse.bulletin.sections.blocks import Block, Figure, Heading, Section, Table, Text
from cfrwarehouse.bulletin.sections.findings import main_points
from cfrwarehouse.bulletin.sections.provisional import provisional_blocks
from cfrwarehouse.bulletin.sections.quality import age, newest_inputs, quality_blocks
from cfrwarehouse.bulletin.sections.revisions import revision_blocks
from cfrwarehouse.domain.notes import Code

SECTION_TITLES = {"region": "Regions", "local_authority": "Local authorities"}


@dataclass(frozen=True)
class Edition:
    results: Results
    changes: list[Change]
    banners: list[tuple[str, Text]]  # each with its kind: warning or notice
    coverage: list[tuple[str, str]]  # each source, and its days
    points: list[Text]
    sections: list[Section]

    @property
    def week(self) -> date | None:
        return latest_week(self.results)

    @property
    def figures(self) -> list[Figure]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]


def compose(results: Results, templates: Templates) -> Edition:
    tested = changes(results)
    sections = [
        _section("indicators", "Indicators", *tables.indicators(results, tested)),
        _section(
            "trend",
            "The trend",
            figures.trend(results),
            tables.weekly_ratios(tested),
            figures.instantaneous_and_overall(results),
            figures.data(results),
            *provisional_blocks(results),
        ),
        *(_dimension(results, name) for name in results.dimensions),
        _sources(results),
        _section("revisions", "Revisions", *revision_blocks(results)),
        _section("quality", "Data quality", *quality_blocks(results)),
        _section("methods", "Methods and limits", *_methods(results, templates)),
    ]
    numbers = {Figure: count(1), Table: count(1)}
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Figure | Table):
            block.number = next(numbers[type(block)])
    coverage = [(words.FEEDS[s.name], words.span(s.first_day, s.last_day)) for s in results.sources.values()]
    sections = [section for section in sections if section.blocks]
    return Edition(results, tested, banners(results), coverage, main_points(results, tested), sections)


def banners(results: Results) -> list[tuple[str, Text]]:
    vintage, found = results.vintage, []
    if results.internal:
        text = "Nothing in this internal edition is hidden or rounded, so its small counts could identify people."
        found.append(("warning", Text(text, lead="Not for publication.")))
    if vintage.status == "withdrawn":
        found.append(
            (
                "warning",
                Text(f"Do not use its figures. Reason: {vintage.reason}", "This edition is withdrawn."),
            )
        )
    if vintage.status == "held":
        found.append(("warning", Text(vintage.reason or "", lead="This vintage is held by a check.")))
    if vintage.settings.simulated:
        found.append(
            (
                "notice",
                Text(
                    "They describe no real person, and no real place's risk.",
                    lead="These data are simulated.",
                ),
            )
        )
    if stale := [row for row in newest_inputs(results) if row.stale]:
        ages = [f"the {words.FEEDS[row.feed].lower()} snapshot is {age(results, row)} old" for row in stale]
        text = f"{words.sentence_case(words.listed(ages))}, so recent events may be missing."
        found.append(("notice", Text(text, lead="Some data are stale.")))
    if results.warns_of(Code.DEATHS_STOP_EARLY):
        text = "They stop abruptly before the data do, so the latest estimates may be too low."
        found.append(("notice", Text(text, lead="Some deaths may be missing.")))
    if vintage.replayed:
        text = (
            "It was cut back from a later snapshot, so it includes reports that had not arrived by its date."
        )
        found.append(("notice", Text(text, lead="This edition is replayed.")))
    return found


def _section(name: str, title: str, *blocks: Block | None) -> Section:
    return Section(name, title, [block for block in blocks if block])


def _dimension(results: Results, name: str) -> Section:
    sources = list(results.sources) if name == "region" else [results.source.name]
    charts = [
        figures.by_stratum(results, name, source * (source != results.source.name)) for source in sources
    ]
    detail = figures.care_type_in_detail(results) if name == "care_type" else None
    blocks = [*charts, detail, tables.overall(results, name)]
    return _section(f"group-{name}", SECTION_TITLES.get(name, words.dimension(name)), *blocks)


def _sources(results: Results) -> Section:
    figure, notified = figures.sources(results), results.sources.get("notifications")
    text = None
    late = results.warns_of(Code.NOTIFICATIONS_BEGIN_LATE)
    if notified and (figure or late):
        text = Text(
            "Notifications are deaths that care providers report themselves, set against the line list's cases. "
            "They are dated by report, not by death, and carry no age, so the two sources need not agree."
        )
        if late:
            first_death = notified.counts.ends[int(np.argmax(notified.counts.deaths != 0))]
            text.text += (
                f" They begin in {words.month(first_death)}, well after the cases do, so their early and overall "
                "figures are too low."
            )
    return _section("sources", "Sources of deaths", text, figure)


def _methods(results: Results, templates: Templates) -> list[Block | None]:
    """The template's paragraphs. One that starts with # is a heading, and @name stands for a figure or table."""
    exhibits: dict[str, Block | None] = {
        "@methods": figures.methods(results),
        "@daily-and-weekly": figures.daily_and_weekly(results),
        "@delays": tables.delays(results),
    }
    paragraphs = (
        " ".join(text.split()) for text in templates.render("methods.txt.j2", results).split("\n\n")
    )
    return [
        exhibits[text]
        if text in exhibits
        else Heading(text.lstrip("# "))
        if text.startswith("#")
        else Text(text)
        for text in paragraphs
        if text
    ]
