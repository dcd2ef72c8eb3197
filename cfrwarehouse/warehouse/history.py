"""The totals that earlier snapshots gave, from which late reports are learnt."""

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.counts import SourceCounts
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse import cache
from cfrwarehouse.warehouse.pull import pull
from cfrwarehouse.warehouse.snapshots import Selection, select


def totals(
    db: DuckDBPyConnection, selection: Selection, settings: VintageSettings
) -> dict[str, SourceCounts]:
    """Each source's total, just as `pull` gives it. Rows are read only the first time that it is asked for."""
    selection = select(selection.snapshots, selection.as_of)
    found = cache.get(db, selection, settings)
    unread = {
        s
        for name, rests_on in cache.snapshots_by_source(selection, settings).items()
        if name not in found
        for s in rests_on
    }
    if unread:
        without_strata = settings.model_copy(update={"dimensions": []})
        found |= pull(db, select(unread, selection.as_of), without_strata).sources
    return {name: source for name, source in found.items() if source}
