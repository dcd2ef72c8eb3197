"""SQL that turns each of a file's text columns into a typed one."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.blanks import is_blank, is_empty, is_unknown
from cfrwarehouse.domain.clock import today
from cfrwarehouse.domain.dates import means_no_date
from cfrwarehouse.domain.labels import region_names, spellings
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse import labels, numbers
from cfrwarehouse.feeds.parse.cells import (
    is_total,
    plural,
    quoted,
    safe_to_show,
    text_sql,
    trimmed_sql,
)
from cfrwarehouse.feeds.parse.dates import ORDERS, FileDates, read_dates
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.identifiers import tidied_sql
from cfrwarehouse.feeds.parse.profile import ColumnProfile, TableProfile

TOTALS_ROW = "a totals row"
_DATES = "dates (2021-01-14, 14/01/2021, 14 Jan 2021)"


class RowProblem(NamedTuple):
    """Something wrong with some rows."""

    reason: str
    test: str  # SQL
    column: ColumnProfile
    # None if the row is left out. Otherwise it is kept without this value, and this tells the user the effect.
    if_kept: str | None = None
    out_of: int = 0  # the rows against which max_unusable_share measures these


class ColumnParser:
    """Each method gives SQL for one column, null if the file lacks it, and records its problems."""

    def __init__(
        self, db: DuckDBPyConnection, profile: TableProfile, header: Header, schema: FeedSchema
    ) -> None:
        self.db, self.profile, self.header, self.schema = db, profile, header, schema
        self.values = profile.values
        self.problems: list[RowProblem] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.findings: list[Note] = []  # warnings that each vintage of the snapshot repeats
        self.decimal_marks: dict[str, str] = {}
        fields = [
            f.name
            for f in schema.columns
            if f.kind == "date" and f.name in self.values.keys() - header.optional
        ]
        columns = [column for field in fields for column in (self.values[field], *self.secondary(field))]
        self.dates = self._read_dates(list(dict.fromkeys(columns)), schema.options.date_order)
        if self.dates.order:
            self.notes.append(f"Read dates as {ORDERS[self.dates.order]}.")

    def secondary(self, field: str) -> list[ColumnProfile]:
        return self.profile.secondary[field]

    def count_by(self, column: ColumnProfile, test: str) -> Counter[str]:
        """The selected rows that pass an SQL test, under each of a column's values. This reads the file again."""
        where = f"flaw is null and {self.profile.selected} and {test}"
        sql = f"select {column.key}, count(*) from ({self.profile.table.rows}) where {where} group by 1"
        return Counter(dict(self.db.execute(sql).fetchall()))

    def usable_rows(self, column: ColumnProfile, texts: list[str]) -> Counter[str]:
        """The rows with each of these values, apart from those left out so far, such as totals and footnotes."""
        left_out = " or ".join(problem.test for problem in self.problems if not problem.if_kept)
        if texts and left_out:
            return self.count_by(column, f"{column.among(texts)} and not ({left_out})")
        return Counter({text: column.rows[text] for text in texts})

    def _read_dates(self, columns: list[ColumnProfile], order: str | None) -> FileDates:
        selected = sum((column.rows for column in columns), Counter[str]())
        names = " and ".join(column.name for column in columns)
        return read_dates(
            [column.everywhere for column in columns], selected, names, order, self.schema.section
        )

    def flag_rows(
        self,
        reason: str,
        column: ColumnProfile,
        texts: list[str],
        if_kept: str | None = None,
        only: tuple[str, int] | None = None,
    ) -> None:
        """Record a problem with these values. `only` limits it to some rows: an SQL test, and their number."""
        if texts:
            filled = sum(rows for text, rows in column.rows.items() if not means_no_date(text))
            test, out_of = only or ("true", filled if reason.endswith("date") else column.rows.total())
            self.problems.append(
                RowProblem(reason, f"({column.among(texts)} and {test})", column, if_kept, out_of)
            )

    def check_some_read(
        self, field: str, column: ColumnProfile, read: Mapping[str, object], unread: list[str], kind: str
    ) -> None:
        """Refuse a column with no readable value, since it is probably the wrong column."""
        unread = [text for text in unread if not is_total(text) and quoted(text) != column.name]
        if unread and not read.keys() & column.rows.keys():
            example = next((f", such as {quoted(text)}" for text in unread if safe_to_show(text)), "")
            raise InputError(
                f"none of the values in {column.name}{example and example + ','} can be read as {kind}. "
                f"Correct them, or name another column with --column {field}=NAME."
            )

    def day(self, field: str) -> str:
        """A date that every row needs. Where it is blank, the first fallback column that is not gives it."""
        first, *others = self.values[field], *self.secondary(field)
        days, blank = [self.column_days(field, first)], self._blank_dates(first)
        blank_so_far = first.among(blank)
        for column in others:
            days.append(self.column_days(field, column, only=(blank_so_far, column.rows.total())))
            if rows := self.count_by(column, f"{blank_so_far} and {days[-1]} is not null").total():
                text = f"{first.name} is blank on {plural(rows, 'row')}, so their date is from {column.name}."
                self.findings.append(Note(Code.FALLBACK_DATES, text))
            blank_so_far += f" and {column.among(self._blank_dates(column))}"
        if blank:
            self.problems.append(RowProblem(f"no {field.replace('_', ' ')}", f"({blank_so_far})", first))
        return f"coalesce({', '.join(days)})"

    def column_days(
        self,
        field: str,
        column: ColumnProfile,
        if_kept: str | None = None,
        only: tuple[str, int] | None = None,
    ) -> str:
        """One column's dates. A row with a bad one is left out, unless `if_kept` gives the effect of keeping it."""
        label, read = field.replace("_", " "), self.dates.usable | self.dates.strays
        blank = set(self._blank_dates(column))
        unread = [text for text in column.rows if text not in read and text not in blank]
        self.check_some_read(field, column, read, unread, _DATES)
        strays = {text: self.dates.strays[text] for text in column.rows if text in self.dates.strays}
        future = [text for text, day in strays.items() if day > today()]
        self.flag_rows(f"an unreadable {label}", column, unread, if_kept, only)
        self.flag_rows(f"a future {label}", column, future, if_kept, only)
        self.flag_rows(f"an outlying {label}", column, [t for t in strays if t not in future], if_kept, only)
        return column.lookup(self.dates.usable, "date")

    def _blank_dates(self, column: ColumnProfile) -> list[str]:
        return [text for text in column.rows if means_no_date(text) or is_unknown(text)]

    def optional_day(self, field: str) -> str:
        """A date that no row needs. If the user did not name its column, it cannot affect how the others are read."""
        if not (column := self.values.get(field)):
            return "null::date"
        if field not in self.header.optional:
            unread = list(column.rows.keys() - self._blank_dates(column))
            self.check_some_read(field, column, self.dates.usable, unread, _DATES)
            return column.lookup(self.dates.usable, "date")
        for order in (self.schema.options.date_order, self.dates.order):
            with suppress(InputError):
                if (own := self._read_dates([column], order)).usable:
                    if field != "outcome_date":  # A snapshot cannot be older than its last report.
                        self.dates.days.update(own.days)
                    return column.lookup(own.usable, "date")
        del self.header.fields[field]
        return "null::date"

    def undated(self, column: ColumnProfile) -> str:
        """Whether a cell is filled in but is no usable date, such as "Unknown" or 31/02/2021."""
        return column.among(
            [text for text in column.rows if text not in self.dates.usable and not means_no_date(text)]
        )

    def count(
        self, field: str, *, whole: bool = True, needed: bool = False, if_kept: str | None = None
    ) -> str:
        """A `whole` count is an integer of 0 or more. A series also allows fractions and negatives."""
        sql_type = "integer" if whole else "double"
        if not (column := self.values.get(field)):
            return f"null::{sql_type}"
        given = self.schema.options.decimal_mark
        mark = given or numbers.decide_decimal_mark(column.everywhere, column.name, self.schema.section)
        self.decimal_marks[field] = mark
        read: dict[str, float] = {}
        for text in column.rows:
            number = numbers.read_number(text, mark)
            if number is None and whole and (flag := labels.read_flag(text)) is not None:
                number = float(flag) if text.strip().lower() != "x" else None  # x hides a small count.
            if number is not None and (not whole or (number >= 0 and number.is_integer())):
                read[text] = int(number) if whole else number
        unread = [text for text in column.rows if text not in read and not is_blank(text)]
        if field != "beds":  # No estimate uses the beds.
            self.check_some_read(field, column, read, unread, "whole numbers" if whole else "numbers")
        if fraction := next((number for number in read.values() if number % 1), None):
            self.warnings.append(
                f"{column.name} holds fractions, such as {fraction:g}. Check that they are counts of {field}, "
                f"not rates; if the mark is for thousands, set decimal_mark under {self.schema.section}."
            )
        if needed:
            self.flag_rows(f"no count of {field}", column, [text for text in column.rows if is_blank(text)])
        self.flag_rows(f"an unreadable count of {field}", column, unread, if_kept)
        return column.lookup(read, sql_type)

    def label(self, field: str, read: Callable[[str], object] | None = None) -> str:
        """Each label in its usual spelling, or as `read` gives it if that knows it."""
        if not (column := self.values.get(field)):
            return "null::varchar"
        names = (region_names if field == "region" else spellings)(column.rows)
        if len(set(names.values())) > limits.STRATA or any(
            len(n) > limits.LABEL_LENGTH for n in names.values()
        ):
            raise InputError(
                f"{column.name} cannot be {field}, which has at most {limits.STRATA:,} different labels of "
                f"{limits.LABEL_LENGTH} characters. Name the right column with --column {field}=NAME."
            )
        if names.get("NA"):
            self.notes.append(f"Read NA in {column.name} as a country code, not as a blank.")
        return column.lookup({text: (read and read(text)) or name for text, name in names.items()}, "varchar")

    def totals(self, field: str) -> None:
        """Leave out rows that total this column's other labels."""
        if column := self.values.get(field):
            totals = [text for text in column.rows if is_total(text)]
            if any(text not in totals and not is_blank(text) for text in column.rows):
                self.flag_rows(TOTALS_ROW, column, totals)

    def flag(self, field: str, in_services: Callable[[str], bool], *, absent: str) -> str:
        """Yes or no, or a list of services. If a column holds only "yes" and blanks, a blank means no."""
        if not (column := self.values.get(field)):
            return absent
        read = {text: flag for text in column.rows if (flag := labels.read_flag(text)) is not None}
        others = [text for text in column.rows if text not in read and not is_blank(text)]
        if not read and any(map(labels.names_care_home, others)):
            if in_services is labels.names_care_home and (
                rest := [text for text in others if not in_services(text)]
            ):
                commonest = sorted(rest, key=lambda text: -column.rows[text])[:5]
                self.notes.append(
                    f"Not care homes: {plural(sum(column.rows[text] for text in rest), 'row')}, "
                    f"such as {', '.join(map(quoted, commonest))}."
                )
            return column.lookup({text: in_services(text) for text in others}, "boolean")
        self.check_some_read(field, column, read, others, "yes or no")
        self.flag_rows(f"neither yes nor no for {field.replace('_', ' ')}", column, others)
        if False not in read.values():
            read |= {text: False for text in column.rows if is_empty(text)}
        return column.lookup(read, "boolean")

    def death_type(self) -> str:
        if not (column := self.values.get("death_type")):
            self.notes.append("With no death_type, every death is taken as confirmed.")
            return "'confirmed'"
        read = {text: kind for text in column.rows if (kind := labels.read_death_type(text))}
        others = [text for text in column.rows if text not in read and quoted(text) != column.name]
        if not all(map(is_total, others)) or (others and not read):
            shown = [
                quoted(t) for t in others if len(t) < 40 and not any(map(str.isdigit, t.replace("19", "")))
            ]
            self.warnings.append(
                f"{plural(sum(column.rows[text] for text in others), 'row')} had a death type that is not "
                f"confirmed, suspected or non-COVID ({', '.join(shown[:5]) or 'not shown'}). They are kept as "
                "unknown, and only confirmed deaths count."
            )
        return f"coalesce({column.lookup(read, 'varchar')}, 'unknown')"

    def identity(self, field: str, *, needed: bool = False) -> str:
        """An id or a required postcode, with placeholders such as NA as null."""
        if not (column := self.values.get(field)):
            return "null::varchar"
        if column.rows["rounded"] and self.header.vagueness.get(field, 0) > 1:
            del self.header.fields[field]
            return "null::varchar"
        if column.rows["rounded"]:
            raise InputError(
                f"a spreadsheet has rounded {plural(column.rows['rounded'], 'id')} in {column.name} to the form "
                "1.23457E+11, so different ids look alike. Export it again with that column as text."
            )
        forms = set(column.rows)
        sql = column.cell if forms <= {"plain", "blank"} else tidied_sql(column.cell)
        if needed:
            self.flag_rows(f"no {field.replace('_', ' ')}", column, sorted(forms & {"blank", "placeholder"}))
            self.flag_rows(TOTALS_ROW, column, sorted(forms & {"total"}))
        for site in self.secondary(field):
            sql = f"lower({trimmed_sql(site.cell)}) || '/' || {sql}"
        return sql

    def as_written(self, field: str) -> str:
        return f"c{self.header.fields[field]}" if field in self.header.fields else "null::varchar"

    def extras(self) -> str:
        cells = [self._extra(name, place) for name, place in self.header.extras.items()]
        return f"[{', '.join(cells)}]" if cells else "null::varchar[]"

    def _extra(self, name: str, place: int) -> str:
        if not (column := self.profile.extras.get(name)):
            return text_sql(f"c{place}")
        totals = [text for text in column.rows if is_total(text)]
        if self.schema.feed == "linelist" and "cases" in self.values and 0 < len(totals) < len(column.rows):
            self.flag_rows(TOTALS_ROW, column, [text for text in totals if "total" in text.lower()])
            self.warnings += [
                f"{column.name} holds {quoted(text)}. If those rows total the others, leave them out with --where."
                for text in totals
                if "total" not in text.lower()
            ]
        return column.lookup(spellings(column.rows, keep_none=True), "varchar")
