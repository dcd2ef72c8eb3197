"""What a check is given to look at."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.profile import TableProfile


class DelayGroup(NamedTuple):
    """A line list's rows with one delay from test to death; None if they have no death date."""

    delay: int | None
    cases: int
    deaths: int


@dataclass(frozen=True)
class SnapshotRows:
    db: DuckDBPyConnection
    rows: str  # SQL with the columns of the feed's raw table
    profile: TableProfile  # the values as the file wrote them
    header: Header
    schema: FeedSchema
    weekly: bool  # a series of weekly totals, spread over their days

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        """Run a query that selects from `rows`."""
        return self.db.execute(f"with rows as not materialized ({self.rows}) from ({sql})").fetchall()

    @cached_property
    def by_delay(self) -> list[DelayGroup]:
        """One pass over a line list, which several checks share."""
        found = self.query("""
            select
                death_date - specimen_date as delay,
                sum(intermediate.case_weight(cases)),
                sum(intermediate.death_weight(cases, deaths, death_date, death_undated))
            from rows
            group by delay
        """)
        return [DelayGroup(*group) for group in found]

    def name(self, field: str) -> str:
        """The file's name for a field or an extra column, quoted for a message."""
        return quoted(self.header.names[(self.header.extras | self.header.fields)[field]])

    def extra(self, name: str) -> str:
        """SQL for an extra column."""
        return f"extras[{list(self.header.extras).index(name) + 1}]"
