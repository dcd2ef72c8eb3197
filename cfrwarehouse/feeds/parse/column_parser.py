"""SQL that turns each of a file's text columns into a typed one."""

from collections import Counter
from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from cfrwarehouse.domain.blanks import NO_ID, ONLY_MARKS, is_blank, is_empty, is_unknown
from cfrwarehouse.domain.dates import AmbiguousDate, means_no_date, parse, read_date
from cfrwarehouse.domain.labels import region_names, spellings
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse import dates, labels, numbers
from cfrwarehouse.feeds.parse.cells import TOTAL, is_total, plural, quoted, safe_to_show, text_sql
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.profile import ColumnProfile, TableProfile
from cfrwarehouse.warehouse.database import literal

TOTALS_ROW = "a totals row"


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

    def __init__(self, profile: TableProfile, header: Header, schema: FeedSchema) -> None:
        self.values, self.header, self.schema = profile.values, header, schema
        self._label_extras = profile.extras
        self.problems: list[RowProblem] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.decimal_marks: dict[str, str] = {}
        self.days: Counter[date] = Counter()  # rows under each usable date, in any column
        self.date_order: str | None = None
        self._dates: dict[str, date] = {}
        self._strays: set[date] = set()
        columns = [self.values[column.name] for column in schema.columns if column.kind == "date"]
        if columns:
            self._read_dates(columns)

    def _read_dates(self, columns: list[ColumnProfile]) -> None:
        written = sum((column.everywhere for column in columns), Counter[str]())
        names = " and ".join(column.name for column in columns)
        if any(map(dates.half_converted, (written, *(column.everywhere for column in columns)))):
            raise InputError(
                f"a spreadsheet seems to have swapped day and month in {names}, wherever both are 12 or less. "
                "Go back to the file as it was before it was opened."
            )
        if any(isinstance(parse(t), AmbiguousDate) and not means_no_date(t) for t in written):
            given = self.schema.options.date_order
            self.date_order = given or dates.decide_order(written, names, self.schema.section)
        if self.date_order:
            self.notes.append(f"Read dates as {dates.ORDERS[self.date_order]}.")
        self._dates = {text: day for text in written if (day := read_date(text, self.date_order))}
        for column in columns:
            for text in column.rows.keys() & self._dates.keys():
                self.days[self._dates[text]] += column.rows[text]
        self._strays = dates.stray_dates(self.days)
        for day in self._strays:
            del self.days[day]
        if self.days and (max(self.days) - min(self.days)).days > limits.SPAN_YEARS * 365.25:
            raise InputError(
                f"its dates run from {min(self.days)} to {max(self.days)}, and the most is "
                f"{limits.SPAN_YEARS} years. Check that {names} is the right column, or export fewer years."
            )

    def _flag_rows(
        self, reason: str, column: ColumnProfile, texts: list[str], if_kept: str | None = None
    ) -> None:
        if texts:
            filled = sum(rows for text, rows in column.rows.items() if not means_no_date(text))
            out_of = filled if reason.endswith("date") else column.rows.total()
            self.problems.append(RowProblem(reason, column.among(texts), column, if_kept, out_of))

    def _check_some_read(self, field: str, read: Mapping[str, object], unread: list[str], kind: str) -> None:
        """Refuse a column with no readable value, since it is probably the wrong column."""
        column = self.values[field]
        unread = [text for text in unread if not is_total(text) and quoted(text) != column.name]
        if unread and not read.keys() & column.rows.keys():
            example = next((f", such as {quoted(text)}" for text in unread if safe_to_show(text)), "")
            raise InputError(
                f"none of the values in {column.name}{example and example + ','} can be read as {kind}. "
                f"Correct them, or name another column with --column {field}=NAME."
            )

    def day(self, field: str, if_kept: str | None = None) -> str:
        """A row with no usable date is left out, unless `if_kept` gives the effect of keeping it."""
        column, label = self.values[field], field.replace("_", " ")
        blank = [text for text in column.rows if means_no_date(text) or is_unknown(text)]
        unread = [text for text in column.rows if text not in self._dates and text not in blank]
        self._check_some_read(field, self._dates, unread, "dates (2021-01-14, 14/01/2021, 14 Jan 2021)")
        if if_kept is None:
            self._flag_rows(f"no {label}", column, blank)
        self._flag_rows(f"an unreadable {label}", column, unread, if_kept)
        strays = [text for text in column.rows if self._dates.get(text) in self._strays]
        future = [text for text in strays if self._dates[text] > date.today()]
        outlying = [text for text in strays if self._dates[text] <= date.today()]
        self._flag_rows(f"a future {label}", column, future, if_kept)
        self._flag_rows(f"an outlying {label}", column, outlying, if_kept)
        return column.lookup(self._usable_dates(), "date")

    def _usable_dates(self) -> dict[str, object]:
        return {text: day for text, day in self._dates.items() if day not in self._strays}

    def undated(self, field: str) -> str:
        """Whether a cell is filled in but is no usable date, such as "Unknown" or 31/02/2021."""
        column, usable = self.values[field], self._usable_dates()
        return column.among([text for text in column.rows if text not in usable and not means_no_date(text)])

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
            self._check_some_read(field, read, unread, "whole numbers" if whole else "numbers")
        if fraction := next((number for number in read.values() if number % 1), None):
            self.warnings.append(
                f"{column.name} holds fractions, such as {fraction:g}. Check that they are counts of {field}, "
                f"not rates; if the mark is for thousands, set decimal_mark under {self.schema.section}."
            )
        if needed:
            self._flag_rows(f"no count of {field}", column, [text for text in column.rows if is_blank(text)])
        self._flag_rows(f"an unreadable count of {field}", column, unread, if_kept)
        return column.lookup(read, sql_type)

    def ages(self, field: str) -> tuple[str, str]:
        """The first and last year of each age."""
        if not (column := self.values.get(field)):
            return "null::smallint", "null::smallint"
        read = {text: age for text in column.rows if (age := numbers.read_age(text))}
        unread = [
            text for text in column.rows if text not in read and not is_blank(text) and not is_total(text)
        ]
        self._check_some_read(field, read, unread, "ages (85, 85+, 80-84)")
        self._flag_rows("an unreadable age", column, unread, "the age is taken as blank")
        first = column.lookup({text: age.first for text, age in read.items()}, "smallint")
        return first, column.lookup({text: age.last for text, age in read.items()}, "smallint")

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
        return column.lookup({text: (read and read(text)) or name for text, name in names.items()}, "varchar")

    def totals(self, field: str) -> None:
        """Leave out rows that total this column's other labels."""
        if column := self.values.get(field):
            totals = [text for text in column.rows if is_total(text)]
            if any(text not in totals and not is_blank(text) for text in column.rows):
                self._flag_rows(TOTALS_ROW, column, totals)

    def flag(self, field: str, in_services: Callable[[str], bool], *, absent: str) -> str:
        """Yes or no, or a list of services. If a column holds only "yes" and blanks, a blank means no."""
        if not (column := self.values.get(field)):
            return absent
        read = {text: flag for text in column.rows if (flag := labels.read_flag(text)) is not None}
        others = [text for text in column.rows if text not in read and not is_blank(text)]
        if not read and any(map(labels.names_care_home, others)):
            if field == "care_home" and (rest := [text for text in others if not in_services(text)]):
                commonest = sorted(rest, key=lambda text: -column.rows[text])[:5]
                self.notes.append(
                    f"Not care homes: {plural(sum(column.rows[text] for text in rest), 'row')}, "
                    f"such as {', '.join(map(quoted, commonest))}."
                )
            return column.lookup({text: in_services(text) for text in others}, "boolean")
        self._check_some_read(field, read, others, "yes or no")
        self._flag_rows(f"neither yes nor no for {field.replace('_', ' ')}", column, others)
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
        if column.rows["rounded"]:
            raise InputError(
                f"a spreadsheet has rounded {plural(column.rows['rounded'], 'id')} in {column.name} to the form "
                "1.23457E+11, so different ids look alike. Export it again with that column as text."
            )
        sql = column.cell
        if column.rows["untidy"]:
            tidied = f"regexp_replace({text_sql(sql, NO_ID)}, '^(\\d+)\\.0+$', '\\1')"
            tidied = f"nullif(regexp_replace({tidied}, '^{ONLY_MARKS}$', ''), '')"
            sql = f"case when {column.among(['plain'])} then {sql} else {tidied} end"
        if needed and (column.rows["untidy"] or column.rows["blank"]):
            self.problems.append(RowProblem(f"no {field.replace('_', ' ')}", f"({sql} is null)", column))
            total = f"coalesce(regexp_full_match(lower({sql}), {literal(TOTAL)}), false)"
            self.problems.append(RowProblem(TOTALS_ROW, total, column))
        return sql

    def as_written(self, field: str) -> str:
        return f"c{self.header.fields[field]}" if field in self.header.fields else "null::varchar"

    def extras(self) -> str:
        cells = [self._extra(name, place) for name, place in self.header.extras.items()]
        return f"[{', '.join(cells)}]" if cells else "null::varchar[]"

    def _extra(self, name: str, place: int) -> str:
        if not (column := self._label_extras.get(name)):
            return text_sql(f"c{place}")
        totals = [text for text in column.rows if is_total(text)]
        if self.schema.feed == "linelist" and "cases" in self.values and 0 < len(totals) < len(column.rows):
            self._flag_rows(TOTALS_ROW, column, [text for text in totals if "total" in text.lower()])
            self.warnings += [
                f"{column.name} holds {quoted(text)}. If those rows total the others, leave them out with --where."
                for text in totals
                if "total" not in text.lower()
            ]
        return column.lookup(spellings(column.rows, keep_none=True), "varchar")
