"""Series that are not laid out as a row for each date with a column for each count.

Each step rewrites the table's SQL, so that the rest of the reader sees the usual layout.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.dates import read_date
from cfrwarehouse.domain.weeks import Weekday, numbered_week_end
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.table import TextTable, repaired_if_needed
from cfrwarehouse.feeds.parse.cells import plural, quoted, trimmed_sql
from cfrwarehouse.feeds.parse.header import FeedSchema, Header
from cfrwarehouse.feeds.parse.suggestions import sample_rows
from cfrwarehouse.feeds.schema import COUNTS, plain
from cfrwarehouse.feeds.series.headings import dates_across, heading_date, read_week
from cfrwarehouse.warehouse.database import literal

_MOST_MEASURES = 100
_VALUE = "value|val|count|n|number|total|(metric|obs|measure)value|(daily|weekly)count"
_MEASURE = "(metric|measure|indicator|variable|series)(name)?"
_COUNT_WORDS = {"cases": "cases?|confirmed|positives?", "deaths": "deaths?|deceased|died|dead|fatalities"}
_KIND_OF_WEEK = "iso|epi|epidemiol[oó]gica?l?|mmwr|calendar|kalender|melde|report(ing)?"
_WEEK = "week|wk|semana|semaine|woche|settimana"
_YEAR = "year|yr|a[nñ]i?o|ann[eé]e|anno|jahr"
_WEEK_NAME = f"({_KIND_OF_WEEK}|{_YEAR})*({_WEEK})({_KIND_OF_WEEK}|no|num|number|ofyear)?|[km]w|se"
_YEAR_NAME = f"({_KIND_OF_WEEK}|{_WEEK})*({_YEAR})({_KIND_OF_WEEK})?"


@dataclass
class SeriesLayout:
    """What later steps need to know of how the file was laid out."""

    table: TextTable
    dates_across: bool = False
    numbered_weeks: bool = False  # the dates are then those that end the weeks
    measure: int | None = None  # the column that says which count each row holds
    measures: dict[int, str] = field(default_factory=dict)  # the label behind each column made from it

    def select_measures(self, header: Header) -> None:
        """Leave out the rows of any measure that is not read as a count."""
        used = [label for place, label in self.measures.items() if place in header.fields.values()]
        if self.measure is not None and len(used) < len(self.measures):
            header.where[self.measure] = used


def reshape(db: DuckDBPyConnection, table: TextTable, schema: FeedSchema, file_name: str) -> SeriesLayout:
    layout = SeriesLayout(repaired_if_needed(db, table))
    if places := dates_across(table.names):
        _turn_dates_down(db, layout, places, schema)
    _split_measures(db, layout, schema)
    if layout.dates_across and layout.measure is None:
        _name_the_count(layout.table, schema, file_name)
    if schema.columns_for("cases", layout.table.names) or schema.columns_for("deaths", layout.table.names):
        _date_numbered_weeks(db, layout, schema)
    return layout


def _with_cells(table: TextTable, names: list[str], cells: list[str], where: str = "true") -> TextTable:
    columns = ", ".join(f"{cell} as c{place}" for place, cell in enumerate(cells))
    rows = f"select {columns}, flaw from ({table.rows}) where {where}"
    numbered = f"select {columns}, flaw, line from ({table.numbered}) where {where}"
    return replace(table, names=names, rows=rows, numbered=numbered, repair=None)


def _turn_dates_down(
    db: DuckDBPyConnection, layout: SeriesLayout, places: list[int], schema: FeedSchema
) -> None:
    """Make a row of each cell under a date, with columns named date and value."""
    table = layout.table
    for line, flaw in db.execute(
        f"select line, flaw from ({table.numbered}) where flaw is not null"
    ).fetchall():
        raise InputError(
            f"line {line:,} has {flaw}, so its counts cannot be matched to the dates. Correct it."
        )
    kept = [place for place in range(len(table.names)) if place not in places]
    # The corner of the table may be headed "date", for the row of dates.
    names = ["" if schema.columns_for("date", [table.names[place]]) else table.names[place] for place in kept]
    values = ", ".join(f"c{place}" for place in places)
    headings = ", ".join(literal(heading_date(table.names[place])) for place in places)
    cells = [*(f"c{place}" for place in kept), f"unnest([{headings}])", f"unnest([{values}])"]
    date_name = next(iter(schema.given.get("date", ())), "date")
    # A row with nothing under any date is a footnote or a subheading.
    layout.table = _with_cells(table, [*names, date_name, "value"], cells, f"trim(concat({values})) <> ''")
    layout.table.notes.append(
        f"Read {plural(len(places), 'date')} across the top; each cell counts as a row."
    )
    layout.dates_across = True


def _name_the_count(table: TextTable, schema: FeedSchema, file_name: str) -> None:
    """Say which count the values are: as --column does, or else as the name of the sheet or file does."""
    if any(schema.columns_for(count, ["value"]) for count in COUNTS):
        return
    for name in (table.part.rpartition("/")[2], file_name):
        words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
        said = [
            c for c, pattern in _COUNT_WORDS.items() if any(re.fullmatch(pattern, word) for word in words)
        ]
        if said == list(COUNTS) and "case" not in " ".join(words) and "and" not in words:
            said = ["deaths"]  # as in "confirmed deaths"
        if len(said) == 1 and not re.search(r"recover|active|hospital|\brates?\b|\bper\b", " ".join(words)):
            # Any column that has the count's name, such as a total at the end of the row, is not the count.
            taken = {place for count in COUNTS for place in schema.columns_for(count, table.names)}
            table.names = ["" if place in taken else other for place, other in enumerate(table.names)]
            table.names[-1] = next(iter(schema.given.get(said[0], ())), said[0])
            table.notes.append(f"Took the values to be {said[0]}, from the name {quoted(name)}.")
            return
    raise InputError(
        "it has dates across the top, but its name does not say whether the values are cases or deaths. "
        "Give --column cases=value or --column deaths=value."
    )


def _split_measures(db: DuckDBPyConnection, layout: SeriesLayout, schema: FeedSchema) -> None:
    """Where one column names each row's measure and another holds its value, add a column for each measure."""
    names = layout.table.names
    counts = {count: places for count in COUNTS if (places := schema.columns_for(count, names))}
    values = [p for places in counts.values() for p in places] or _matching(_VALUE, names)
    values = values or _columns_of_numbers(db, layout.table, schema)
    if len(values) != 1 or counts.keys() & schema.given.keys():
        return
    others = [p for p in range(len(names)) if p not in (*values, *schema.columns_for("date", names))]
    if not others:
        return
    table = layout.table
    lists = ", ".join(f"list(distinct {trimmed_sql(f'c{p}')})[:{_MOST_MEASURES + 1}]" for p in others)
    [found] = db.execute(f"select {lists} from ({table.rows}) where flaw is null").fetchall()
    where = {plain(name): set(map(plain, chosen)) for name, chosen in schema.options.where.items()}
    options = []
    for place, every in zip(others, found, strict=True):
        chosen = where.get(plain(names[place]))
        labels = {plain(text): text for text in sorted(every or ()) if not chosen or plain(text) in chosen}
        columns = _measure_columns([labels[key] for key in labels if key], schema)
        named = sum(bool(schema.columns_for(count, list(columns.values()))) for count in COUNTS)
        likely = bool(re.fullmatch(_MEASURE, plain(names[place])))
        # A column already named as one count is split only if its rows say that it holds both.
        if len(labels) <= _MOST_MEASURES and (named == 2 or (not counts and (named or likely))):
            options.append((named, likely, place, columns, every))
    if not options:
        return
    *_, place, columns, every = max(options, key=lambda option: option[:2])
    cells = [f"c{p}" for p in range(len(names))]
    for label in columns:
        spellings = ", ".join(literal(text) for text in every if plain(text) == plain(label))
        cells.append(f"if({trimmed_sql(f'c{place}')} in ({spellings}), c{values[0]}, null)")
    names = ["value" if counts and p == values[0] else name for p, name in enumerate(names)]
    layout.table = _with_cells(table, [*names, *columns.values()], cells)
    layout.table.notes.append(f"Read each measure in {quoted(names[place])} as a column.")
    layout.measure, layout.measures = place, dict(enumerate(columns, len(names)))


def _columns_of_numbers(db: DuckDBPyConnection, table: TextTable, schema: FeedSchema) -> list[int]:
    """The columns, apart from dates and weeks, whose first rows hold nothing but whole numbers."""
    sample = sample_rows(db, table.rows, [str(p) for p in range(len(table.names))])
    dated = {*schema.columns_for("date", table.names), *_matching(f"{_WEEK_NAME}|{_YEAR_NAME}", table.names)}
    return [
        int(place)
        for place, cells in sample.items()
        if int(place) not in dated and any(cells) and all(re.fullmatch(r"-?\d*", cell) for cell in cells)
    ]


def _measure_columns(labels: list[str], schema: FeedSchema) -> dict[str, str]:
    """The column name for each label: its own, or the count's if it is a word such as "confirmed"."""
    columns = {label: label for label in labels}
    for count, pattern in _COUNT_WORDS.items():
        matching = _matching(pattern, labels)
        if len(matching) == 1 and count not in schema.given and not schema.columns_for(count, labels):
            columns[labels[matching[0]]] = count
    return columns


def _matching(pattern: str, names: list[str]) -> list[int]:
    return [place for place, name in enumerate(names) if re.fullmatch(pattern, plain(name))]


def _published_after(dates: Sequence[str], weeks: Sequence[str], week_ends: Weekday) -> bool:
    """Whether each date is just after its row's numbered week, as the Monday on which the ECDC reports a week is."""
    pairs = {(text, read_week(week, named_week=True)) for text, week in zip(dates, weeks, strict=True)}
    try:
        ends = [(text, numbered_week_end(*number, week_ends)) for text, number in pairs if number]
    except ValueError:
        return False
    return len(ends) > 1 and any(
        all((day := read_date(text, order)) and 1 <= (day - end).days <= 4 for text, end in ends)
        for order in ("dmy", "mdy")
    )


def _date_numbered_weeks(db: DuckDBPyConnection, layout: SeriesLayout, schema: FeedSchema) -> None:
    """Replace each numbered week by the date of its last day."""
    table, week_ends = layout.table, schema.options.week_ends
    weeks, dates = _matching(_WEEK_NAME, table.names), schema.columns_for("date", table.names)
    places = dates or ([] if "date" in schema.given else weeks)
    years = _matching(_YEAR_NAME, table.names)
    sample = sample_rows(db, table.rows, [str(p) for p in range(len(table.names))]) if places else {}
    if len(dates) == len(weeks) == 1 and dates != weeks and "date" not in schema.given:
        of_report = re.search("rep", plain(table.names[dates[0]]))
        if of_report and _published_after(sample[str(dates[0])], sample[str(weeks[0])], week_ends):
            table.notes.append(
                f"{quoted(table.names[dates[0]])} falls after each numbered week, so is not used."
            )
            table.names[dates[0]], places, dates = "", weeks, []
    if len(places) != 1:
        return
    place, name = places[0], table.names[places[0]]
    named_week = place in weeks or "week" in plain(name)
    cells = list(sample[str(place)])
    if 2 * sum(bool(read_week(text, "2000", named_week=named_week)) for text in cells) <= len(cells):
        return
    key = f"concat(c{place}, '|', {f'c{years[0]}' if len(years) == 1 else 'null'})"
    ends = {}
    for (text,) in db.execute(
        f"select distinct {key} from ({table.rows}) where flaw is null order by 1"
    ).fetchall():
        if number := read_week(*text.rsplit("|", 1), named_week=named_week):
            try:
                ends[text] = numbered_week_end(*number, week_ends)
            except ValueError:
                raise InputError(
                    f"{quoted(name)} has week {number[1]} of {number[0]}, and there is none when weeks end on "
                    f"{week_ends.title()}. Correct it, or set week_ends to the day on which the file's weeks end."
                ) from None
    if not ends:
        raise InputError(f'{quoted(name)} numbers its weeks, but gives no year. Add one column named "year".')
    cases = " ".join(f"when {literal(text)} then '{end}'" for text, end in ends.items())
    cells = [f"case {key} {cases} else c{p} end" if p == place else f"c{p}" for p in range(len(table.names))]
    names = ["week" if p == place and not dates else other for p, other in enumerate(table.names)]
    layout.table, layout.numbered_weeks = _with_cells(table, names, cells), True
    layout.table.notes.append(f"Read numbered weeks as ending on {week_ends.title()}s, as week_ends says.")
    usual = (
        "saturday"
        if re.search("mmwr|epi|^se$", plain(name))
        else "sunday"
        if "iso" in plain(name)
        else week_ends
    )
    if usual != week_ends:
        layout.table.warnings.append(
            f"weeks named like {quoted(name)} usually end on {usual.title()}, but were read as ending on "
            f'{week_ends.title()}. If that is wrong, set week_ends = "{usual}" and load it again.'
        )
