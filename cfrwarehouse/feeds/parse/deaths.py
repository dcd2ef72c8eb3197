"""Who died and when: from a date of death, or from an outcome and its date."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from cfrwarehouse.domain.blanks import is_empty
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.outcomes import (
    CaseOutcome,
    dates_any_outcome,
    is_outcome_column,
    names_death,
    read_outcomes,
    survivors_by,
)
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import plural, some_labels
from cfrwarehouse.feeds.parse.column_parser import ColumnParser
from cfrwarehouse.feeds.parse.profile import ColumnProfile

_LOWERS_RISK = "the case counts but the death cannot, which lowers the risk"


class OutcomeColumn(NamedTuple):
    column: ColumnProfile
    read: dict[str, CaseOutcome]
    unread: Counter[str]  # the rows under each other value

    def total(self, outcome: CaseOutcome, rows: Mapping[str, int]) -> int:
        return sum(count for text, count in rows.items() if self.read.get(text) == outcome)


def death_fields(parser: ColumnParser) -> dict[str, str]:
    """SQL for death_date, death_undated, outcome and outcome_date."""
    outcomes = _outcome_column(parser)
    given = (
        [parser.values["death_date"], *parser.secondary("death_date")]
        if "death_date" in parser.values
        else []
    )
    of_any = [column for column in given if _dates_any_outcome(parser, column, outcomes)]
    of_death = [column for column in given if column not in of_any]
    if "outcome_date" in parser.values and "outcome_date" not in parser.header.optional:
        of_any.append(parser.values["outcome_date"])
    outcomes = _checked(parser, outcomes, None if of_death else of_any[0])

    dates = [parser.column_days("death_date", column, _LOWERS_RISK) for column in of_death]
    undated = [parser.undated(column) for column in of_death]
    outcome, outcome_date = "null::varchar", "null::date"
    if outcomes:
        outcome = f"coalesce({outcomes.column.lookup(outcomes.read, 'varchar')}, 'unknown')"
        died = outcomes.column.among([text for text, meant in outcomes.read.items() if meant == "died"])
        deaths = outcomes.total("died", outcomes.column.rows)
        ends = [parser.column_days("death_date", column, _LOWERS_RISK, (died, deaths)) for column in of_any]
        if "outcome_date" in parser.header.optional:
            ends.append(parser.optional_day("outcome_date"))
        if ends:
            dates.append(f"case when {died} then coalesce({', '.join(ends)}) end")
            outcome_date = f"case when not {died} then coalesce({', '.join(ends)}) end"
        undated.append(died)
    death_date = f"coalesce({', '.join(dates)})"
    return {
        "death_date": death_date,
        "death_undated": undated[0]
        if len(dates) == 1 and not outcomes
        else f"(({' or '.join(undated)}) and {death_date} is null)",
        "outcome": outcome,
        "outcome_date": outcome_date,
    }


def _outcome_column(parser: ColumnParser) -> OutcomeColumn | None:
    """The column named as the outcome, or else the extra column that holds outcomes, such as a "State"."""
    header, own_words = parser.header, parser.schema.options.outcomes

    def read(column: ColumnProfile) -> OutcomeColumn:
        known = read_outcomes(column.name, list(column.rows), own_words)
        return OutcomeColumn(
            column, known, parser.usable_rows(column, list(column.rows.keys() - known.keys()))
        )

    named = read(parser.values["outcome"]) if "outcome" in parser.values else None
    if "outcome" in parser.schema.given or (named and "died" in named.read.values()):
        return named
    found = {
        name: read(column)
        for name, column in parser.profile.extras.items()
        if is_outcome_column(column.name, column.rows)
    }
    if not found:
        return named
    name = max(found, key=lambda name: found[name].total("recovered", found[name].column.rows))
    header.fields["outcome"] = header.extras[name]
    header.optional.add("outcome")
    # Such a column may be filled in for some people only, such as those in hospital, so its blanks say nothing.
    if "death_date" in header.fields and "outcome" not in name:
        found[name].read.update({text: "ongoing" for text in found[name].read if is_empty(text)})
    return found[name]


def _dates_any_outcome(parser: ColumnParser, column: ColumnProfile, outcomes: OutcomeColumn | None) -> bool:
    """Whether a column that was given as death_date has dates for survivors too."""
    by_name = dates_any_outcome(column.name, 0, 0)
    dated = sum(rows for text, rows in column.rows.items() if text in parser.dates.usable)
    if not outcomes:
        if by_name and "deaths" not in parser.values:
            if 2 * dated > column.rows.total():
                return True
            text = f"{column.name} is named like the date of any outcome, but each date in it counts as a death. "
            parser.findings.append(
                Note(Code.OUTCOME_DATES_AS_DEATHS, text + "Name the outcome with --column outcome=NAME.")
            )
        return False
    alive = survivors_by(column.name, outcomes.read)
    survivors = sum(outcomes.column.rows[text] for text in alive)
    if names_death(column.name) and not dates_any_outcome(column.name, survivors, dated):
        return False  # even if every date were a survivor's, so the file need not be read again
    dated_rows = parser.count_by(
        outcomes.column, column.among(column.rows.keys() & parser.dates.usable.keys())
    )
    if "died" not in outcomes.read.values() and not outcomes.total("recovered", dated_rows):
        # The words are unknown. Dates under two or more of them are not all deaths.
        return not names_death(column.name) and len(dated_rows.keys() & outcomes.unread.keys()) > 1
    dated = sum(dated_rows[text] for text in alive)
    if not dates_any_outcome(column.name, survivors, dated):
        return False
    if dated:
        parser.warnings.append(
            f"{column.name} has a date on {plural(dated, 'row')} where {outcomes.column.name} says that the person "
            "survived. So it is read as the date of any outcome, and as a death's only where the outcome is death. "
            f"To confirm that, give it as --column outcome_date={column.name}."
        )
    return True


def _checked(
    parser: ColumnParser, outcomes: OutcomeColumn | None, needed_by: ColumnProfile | None
) -> OutcomeColumn | None:
    """The outcomes, if they can be used. `needed_by` is a column of dates that gives no death without them."""
    if not outcomes:
        if needed_by:
            raise InputError(
                f"{needed_by.name} dates any outcome, but no column says which outcomes are deaths. "
                "Name it with --column outcome=NAME."
            )
        return None
    unread, rows, options = outcomes.unread, outcomes.column.rows, parser.schema.options
    if not unread:
        return outcomes
    problem = (
        f"{outcomes.column.name} cannot be read on {plural(unread.total(), 'row')}{some_labels(unread)}."
    )
    cure = (
        f"Say what they mean under {parser.schema.section}, as in "
        'outcomes = { died = ["2"], recovered = ["1"], lost = ["9"] }.'
    )
    deaths = outcomes.total("died", rows)
    many = not deaths or unread.total() > max(1, options.max_unusable_share * (deaths + unread.total()))
    if many and needed_by:
        raise InputError(f"{problem} Some may be deaths. {cure}")
    if not deaths and unread.total() > 0.1 * rows.total():
        if "outcome" not in parser.header.optional:
            parser.warnings.append(f"{problem} So it is not used. {cure}")
        del parser.header.fields["outcome"]
        return None
    parser.findings.append(Note(Code.UNREAD_OUTCOMES, f"{problem} They are taken as unknown. {cure}"))
    return outcomes
