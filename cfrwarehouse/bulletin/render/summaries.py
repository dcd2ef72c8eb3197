"""edition.json: what the site needs of an edition, kept in its folder so that old vintages are never read again."""

import json
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from math import isfinite, nan
from pathlib import Path
from typing import NamedTuple, Self

from cfrwarehouse.bulletin.data.results import HIDDEN, VintageInfo
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.edition import Edition

SUMMARY_FILE = "edition.json"
STRATUM_WEEKS = 8


class EditionState(NamedTuple):
    """All that can change about an edition. When any of it does, the edition is written again."""

    status: str
    reason: str | None
    commentary: str | None
    taken_down: bool
    quoted_taken_down: int  # editions that this one may have quoted, and that have been taken down


@dataclass(frozen=True)
class EditionSummary:
    """A field that an earlier release did not write needs a default."""

    vintage: str
    about: dict[str, str]  # title, area, publisher and contact
    simulated: bool
    replayed: bool
    status: str
    reason: str | None
    commentary: str | None
    taken_down: bool = False
    quoted_taken_down: int = 0
    points: list[str] = field(default_factory=list)
    headline: str = ""  # the first release gave none: its headline was the last of `weeks`
    interval: str = "[x]"
    period: str = ""
    weeks: dict[str, float | str] = field(default_factory=dict)  # the total's backward risk, or its marker
    charted: list[str] | None = None  # the weeks that may be drawn, if some may not
    # Each stratum's dimension, name and latest weeks' risks.
    strata: list[tuple[str, str, dict[str, float]]] = field(default_factory=list)

    @classmethod
    def without_figures(cls, vintage: VintageInfo, state: EditionState) -> Self:
        about = vintage.settings.model_dump(include={"title", "area", "publisher", "contact"})
        return cls(vintage.name, about, vintage.settings.simulated, vintage.replayed, *state)

    @classmethod
    def of(cls, edition: Edition, state: EditionState) -> Self:
        results, total = edition.results, edition.results.total
        risks = zip(total.complete, total.cfr[0].tolist(), strict=False)
        recent = [
            g.latest(STRATUM_WEEKS) for name in results.dimensions if (g := results.grid(dimension=name))
        ]
        found = replace(
            cls.without_figures(results.vintage, state),
            points=[point.lead for point in edition.points],
            weeks={str(end): risk if isfinite(risk) else words.marker(risk) for end, risk in risks},
            strata=[
                (
                    grid.key.dimension,
                    stratum,
                    {str(e): r for e, r in zip(grid.ends, row, strict=True) if r > 0},
                )
                for grid in recent
                for stratum, row in grid.by_stratum()
            ],
        )
        if not edition.indicators or not (long := results.long()):
            return found
        start, end, estimate, _ = edition.indicators[0].period
        charted = [str(p.end) for p in long.of() if p.weeks == 1 and p.estimate.shown]
        return replace(
            found,
            headline=words.percent(estimate.cfr),
            interval=words.interval(estimate),
            period=words.short_span(start, end),
            charted=None if results.source.exact else charted,
        )

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        try:
            return cls(**json.loads((folder / SUMMARY_FILE).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def encode(self) -> bytes:
        return (json.dumps(asdict(self), indent=1, sort_keys=True) + "\n").encode()

    @property
    def state(self) -> EditionState:
        return EditionState._make(getattr(self, name) for name in EditionState._fields)

    @property
    def latest(self) -> date | None:
        return date.fromisoformat(max(self.weeks)) if self.weeks else None

    def risk(self, end: date | None) -> float:
        risk = self.weeks.get(str(end), "[x]")
        return (HIDDEN if risk == "[c]" else nan) if isinstance(risk, str) else risk
