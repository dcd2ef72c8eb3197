"""The totals that earlier snapshots gave, from which late reports are learnt."""

from duckdb import DuckDBPyConnection

from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse import cache
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.snapshots import Selection, select
from cfrwarehouse.warehouse.totals import Totals


def totals(db: DuckDBPyConnection, selection: Selection, settings: VintageSettings) -> dict[str, Totals]:
    """Each source's total, just as `pull` gives it. Rows are read only the first time that it is asked for."""
    selection = select(selection.snapshots, selection.as_of)
    found = cache.recall(db, selection, settings)
    unread = {
        s for name, rests_on in cache.foundations(selection).items() if name not in found for s in rests_on
    }
    if unread:
        needed = select(unread, selection.as_of)
        pulled = pull(db, needed, settings.model_copy(update={"dimensions": []}))
        found |= cache.totals_of(pulled, needed)
    return {name: source for name, source in found.items() if source}
