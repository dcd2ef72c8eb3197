"""The parts that an edition is made of. They hold plain text, which each format escapes in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from cfrwarehouse.bulletin.sections.charts import Chart, Sparkline


class Cell(NamedTuple):
    text: str = ""
    note: str = ""  # in brackets after the text, such as an interval
    tone: str = ""  # rose, fell or quiet
    spark: Sparkline | None = None


class TableColumn(NamedTuple):
    title: str
    kind: str = "number"  # or text, or spark
    spare: bool = False  # left out on a narrow screen
    note: str = ""  # what its cells have in brackets

    @property
    def classes(self) -> str:
        return self.kind + (" spare" if self.spare else "")


def headings(first: str, *numbers: str) -> list[TableColumn]:
    """A column of names, and then plain columns of numbers."""
    return [TableColumn(first, "text"), *map(TableColumn, numbers)]


class RowGroup(NamedTuple):
    """Rows under one heading. The first cell of a row names it."""

    title: str
    rows: Sequence[Sequence[Cell]]


@dataclass
class TableBlock:
    kind: ClassVar = "table"
    name: str
    title: str
    subtitle: str
    columns: Sequence[TableColumn]
    groups: Sequence[RowGroup]
    note: str = ""
    folded: bool = False  # long, or for specialists: the reader opens it
    number: int = 0


@dataclass
class Figure:
    kind: ClassVar = "figure"
    name: str
    title: str  # the finding
    subtitle: str  # the measure
    alt: str
    chart: Chart
    note: str
    numbers: TableBlock | None
    number: int = 0


@dataclass
class Paragraph:
    kind: ClassVar = "text"
    text: str
    lead: str = ""  # in bold, before the text

    def __str__(self) -> str:
        return f"{self.lead} {self.text}".strip()


@dataclass
class Heading:
    kind: ClassVar = "heading"
    text: str


Block = TableBlock | Figure | Paragraph | Heading


class PageSection(NamedTuple):
    name: str
    title: str
    blocks: list[Block]
