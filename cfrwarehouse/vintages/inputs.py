"""What a vintage is made from: its date, snapshots and settings."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.vintages.catalog import Vintage
from cfrwarehouse.warehouse.database import literal
from cfrwarehouse.warehouse.snapshots import Selection, Snapshot, stored

# These shape the bulletin, and no number.
_PRESENTATION = {"title", "area", "publisher", "contact", "simulated", "disclosure", "background_risk"}


class Input(NamedTuple):
    """A row of `inputs`."""

    feed: str
    snapshot: int
    as_of: date
    sha256: str
    role: str  # current: counted; earlier: read only to learn about late reports
    rows: int


@dataclass(frozen=True)
class Recipe:
    """All that decides a vintage's numbers."""

    selection: Selection
    earlier: tuple[Snapshot, ...]
    settings: VintageSettings
    replayed: bool

    @property
    def inputs(self) -> set[Input]:
        roles = dict.fromkeys(self.earlier, "earlier") | dict.fromkeys(self.selection.snapshots, "current")
        return {Input(s.feed, s.snapshot, s.as_of, s.sha256, role, s.rows) for s, role in roles.items()}


def inputs_of(db: DuckDBPyConnection, vintage: Vintage) -> set[Input]:
    query = f"select {', '.join(Input._fields)} from inputs where vintage = {literal(vintage.vintage)}"
    return {Input(*row) for row in db.execute(query).fetchall()}


def current(inputs: set[Input]) -> set[Input]:
    """The snapshots that were counted."""
    return {each for each in inputs if each.role == "current"}


def settings_of(vintage: Vintage) -> VintageSettings:
    return VintageSettings.model_validate_json(vintage.settings)


def versions_of(db: DuckDBPyConnection, vintage: Vintage) -> dict[str, int]:
    """The version of each method and table that made the vintage."""
    query = f"select method, version from method_versions where vintage = {literal(vintage.vintage)}"
    return dict(db.execute(query).fetchall())


def changed_settings(a: VintageSettings, b: VintageSettings) -> list[str]:
    """The settings that differ, of those that can change a number."""
    names = (name for name in VintageSettings.model_fields if name not in _PRESENTATION)
    return [name for name in names if getattr(a, name) != getattr(b, name)]


def recipe_of(wh: DuckDBPyConnection, db: DuckDBPyConnection, vintage: Vintage) -> tuple[Recipe, set[Input]]:
    """A stored vintage's recipe, and the inputs that it now lacks because they were forgotten.

    A snapshot that was forgotten and then loaded again is known by its hash.
    """
    snapshots = stored(wh)
    found: dict[str, list[Snapshot]] = {"current": [], "earlier": []}
    gone = set()
    for wanted in sorted(inputs_of(db, vintage), key=lambda each: each.snapshot):
        alike = [
            s for s in snapshots if (s.feed, s.as_of, s.sha256) == (wanted.feed, wanted.as_of, wanted.sha256)
        ]
        if alike:
            found[wanted.role].append(next((s for s in alike if s.snapshot == wanted.snapshot), alike[-1]))
        else:
            gone.add(wanted)
    selection = Selection(vintage.as_of, tuple(found["current"]))
    return Recipe(selection, tuple(found["earlier"]), settings_of(vintage), vintage.replayed), gone
