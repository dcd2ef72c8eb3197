"""Matching a file's columns to a feed's fields."""

import dataclasses
import re
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches

from cfrwarehouse.domain.blanks import clean
from cfrwarehouse.domain.dates import parse
from cfrwarehouse.domain.dimensions import DEFAULT_DIMENSIONS
from cfrwarehouse.errors import InputError, suggest
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.feeds.parse.date_parts import split_dates
from cfrwarehouse.feeds.parse.suggestions import Sample, could_be, outcome_column
from cfrwarehouse.feeds.schema import COLUMNS, COUNTS, LINELIST_AUTHORITY, RUNNING_TOTALS, Field, plain
from cfrwarehouse.settings import LoadOptions, could_identify, snake_case

GROUPING = "stratum"  # The extra column that `estimate --by` fills. The file's column keeps any other role.
_MAY_SHARE = ({"care_home", "nursing"}, {"specimen_date", "report_date"}, {"deaths", "outcome"})
_WEIGHTS = {"n", "count", "counts", "freq", "frequency", "weight", "total", "number"}


@dataclasses.dataclass
class Header:
    """A file's columns, by position."""

    names: list[str]
    fields: dict[str, int] = dataclasses.field(default_factory=dict)
    extras: dict[str, int] = dataclasses.field(default_factory=dict)
    where: dict[int, list[str]] = dataclasses.field(default_factory=dict)
    # By field: a date's fallback columns, a second column of ages, or the site within which ids are unique.
    secondary: dict[str, list[int]] = dataclasses.field(default_factory=dict)
    vagueness: dict[str, int] = dataclasses.field(default_factory=dict)  # the rank in known_as that matched
    # The fields to pass over if their values do not fit.
    optional: set[str] = dataclasses.field(default_factory=set)
    joined: int = 0  # how many of the last names are not the file's, but dates joined from their parts
    summed: list[str] = dataclasses.field(default_factory=list)  # the fields and extras that sum_over names
    warnings: list[str] = dataclasses.field(default_factory=list)

    def name(self, field: str) -> str:
        return self.names[self.fields[field]]

    def unused(self) -> list[int]:
        return [place for place in range(len(self.names)) if place not in self.fields.values()]


class FeedSchema:
    """The columns that a feed needs, under these options."""

    def __init__(self, feed: str, options: LoadOptions) -> None:
        self.feed, self.options = feed, options
        self.section = f"[feeds.{feed}]"
        self.columns = [self._with_running_totals(column) for column in COLUMNS[feed]]
        if feed in ("linelist", "series") and "snapshot" in map(snake_case, options.columns):
            self.columns.append(Field("snapshot", "date", required=True))  # The file is an archive.
        # A series keeps only the extra columns that are dimensions, since each one splits its counts.
        own = [name for name in (*options.dimensions, GROUPING) if name not in DEFAULT_DIMENSIONS]
        self._own_dimensions = own if feed == "series" else []
        self.given = {self._field_named(field): names for field, names in options.columns.items()}
        self._known = {column.name: column.known_as() for column in self.columns}

    def _with_running_totals(self, column: Field) -> Field:
        if self.feed == "series" and self.options.cumulative and column.name in COUNTS:
            return column._replace(synonyms=RUNNING_TOTALS[column.name], fallbacks=column.synonyms)
        return column

    def _field_named(self, given: str) -> str:
        """The name on the left of --column: one of the feed's columns, or a new name for an extra one."""
        name, known = snake_case(given), [column.name for column in self.columns]
        if name in known:
            return name
        main = [column for column in self.columns if not column.auxiliary]
        meant = [column.name for column in main if plain(name) in column.known_as()[0]]
        near = meant or get_close_matches(name, [column.name for column in main], n=1, cutoff=0.8)
        if name in self._own_dimensions:
            return name
        if near or self.feed != "linelist" or not name or could_identify(name):
            raise InputError(
                f"{quoted(given)} is not a column of {self.feed}. {suggest(near[0] if near else name, known)} "
                "In --column OURS=THEIRS, the file's name goes on the right."
            )
        return name

    def fit(self, row: Sequence[str]) -> tuple[bool, int]:
        """Whether this row has every column that is needed, and how many fields it names."""
        found = self._named_in([*row, *split_dates(row)])
        return not self._lacking(found), len(found)

    def needs_joined_dates(self, row: Sequence[str]) -> bool:
        """Whether a date that is needed, or that the user named, is there only as its year, month and day."""
        joined = split_dates(row)
        parts = {place for places in joined.values() for place in places}
        whole = self._named_in([name for place, name in enumerate(row) if place not in parts])
        gained = self._named_in(list(joined)) - whole
        fallbacks = {plain(name) for names in self.options.fallback.values() for name in names}
        return bool(gained & {*self._lacking(whole), *self.given} or fallbacks & set(map(plain, joined)))

    def columns_for(self, field: str, row: Sequence[str]) -> list[int]:
        """The places of the names that could be this field: those given for it, or else those it is known by."""
        ranks = [set(map(plain, self.given[field]))] if field in self.given else self._known[field]
        return [place for place, name in enumerate(row) if any(plain(name) in rank for rank in ranks)]

    def _named_in(self, row: Sequence[str]) -> set[str]:
        names = {plain(name) for name in row}
        found = {field for field, ranks in self._known.items() if any(names & rank for rank in ranks)}
        return found | {field for field, given in self.given.items() if names & set(map(plain, given))}

    def _lacking(self, found: Collection[str]) -> list[str]:
        """The required fields that are not among these."""
        met = {*found, "death_date"} if "outcome_date" in found else set(found)
        missing = [column.name for column in self.columns if column.required and column.name not in met]
        return [*missing, *COUNTS] if self.feed == "series" and met.isdisjoint(COUNTS) else missing

    def likeness(self, row: Sequence[str]) -> tuple[int, bool]:
        """For choosing among feeds that all lack a column: the fields under their own names, less those lacking."""
        names = {plain(name) for name in row}
        lacking = {"cases" if field in COUNTS else field for field in self._lacking(self._named_in(row))}
        exact = sum(bool(names & ranks[0]) for ranks in self._known.values())
        return exact - len(lacking), self.feed == "series" and len(row) <= 4

    def match_header(self, row: Sequence[str], sample: Callable[[], Sample] = dict) -> Header:
        """`sample` gives some rows, against which to check the suggestions in a refusal."""
        if len(row) > limits.COLUMNS:
            raise InputError(
                f"it has {len(row):,} columns, and the most is {limits.COLUMNS:,}. Export only those needed."
            )
        header = Header([clean(name) for name in row])
        absent = [
            field for field, names in self.given.items() if names and not self._take_given(header, field)
        ]
        taken = {place for name, place in (header.fields | header.extras).items() if name != GROUPING}
        for column in self.columns:
            if column.name not in self.given:
                self._take_known(header, column, taken)
        self._check_complete(header, absent, sample)
        if "death_date" not in header.fields:
            header.optional.discard("outcome_date")
        self._take_secondary(header)
        header.fields = {c.name: header.fields[c.name] for c in self.columns if c.name in header.fields}
        for name, values in self.options.where.items():
            header.where[self._named_column(header, name, "--where")] = values
        if self.feed == "linelist":
            _keep_extras(header, self.given)
        for name in self._own_dimensions:
            place = None if name == GROUPING else _place(header, name)
            if place is not None and place in header.unused() and len(header.where.get(place, ())) != 1:
                header.extras.setdefault(name, place)
        if self.feed == "series":
            _take_summed(header, self.options.sum_over)
        self._warn_of_likely_columns(header)
        return header

    def _take_given(self, header: Header, field: str) -> bool:
        """Take the first of the alternatives that the file has."""
        for source_column in self.given[field]:
            if (place := _place(header, source_column)) is not None:
                for other, taken in header.fields.items():
                    if taken == place and field != GROUPING and {field, other} not in _MAY_SHARE:
                        raise InputError(
                            f"{quoted(source_column)} is given for both {other} and {field}. Give each its own column."
                        )
                (header.fields if field in self._known else header.extras)[field] = place
                return True
        return False

    def _take_known(self, header: Header, column: Field, taken: set[int]) -> None:
        for vagueness, rank in enumerate(self._known[column.name]):
            places = [i for i, name in enumerate(header.names) if plain(name) in rank and i not in taken]
            names = [plain(header.names[place]) for place in places]
            if column.name == "age" and len(set(names)) == len(names) > 1 and not vagueness:
                # parse/ages.py checks that they agree. One that names its unit is the surer.
                places.sort(key=lambda place: "y" not in plain(header.names[place]))
                header.secondary["age"] = places[1:]
            elif column.auxiliary or vagueness > 1:
                order = [
                    plain(name)
                    for name in f"{column.name},{column.synonyms},{column.last_resorts}".split(",")
                ]
                places.sort(key=lambda place: order.index(plain(header.names[place])))
            elif len(places) > 1:
                first, second = (header.names[place] for place in places[:2])
                cure = f"Choose with --column {column.name}={quoted(first)}."
                raise InputError(
                    f"both {quoted(first)} and {quoted(second)} could be {column.name}. "
                    + ("Rename or remove one of them." if first == second else cure)
                )
            if places:
                header.fields[column.name], header.vagueness[column.name] = places[0], vagueness
                if column.auxiliary:
                    header.optional.add(column.name)
                return

    def _take_secondary(self, header: Header) -> None:
        dates = [column.name for column in self.columns if column.kind == "date" and column.required]
        for field, names in self.options.fallback.items():
            if field not in dates or field not in header.fields:
                raise InputError(
                    f"fallback under {self.section} is for a required date that the file has, "
                    f"and {quoted(field)} is not one. {suggest(field, dates)}"
                )
            header.secondary[field] = [self._named_column(header, name, "fallback") for name in names]
        if self.options.id_within and "person_id" in header.fields:
            header.secondary["person_id"] = [self._named_column(header, self.options.id_within, "id_within")]

    def _check_complete(self, header: Header, absent: list[str], sample: Callable[[], Sample]) -> None:
        missing = self._lacking(header.fields)
        for field in absent:
            # One set of settings serves a file of cases and a file of deaths.
            one_count = self.feed == "series" and field in COUNTS and not missing
            if one_count and not self._misspelt(header, field):
                header.warnings.append(f"it has no {quoted(self.given[field][0])}, so it holds no {field}.")
            elif field not in missing:
                missing.append(field)
        if missing:
            raise InputError(self._missing(header, missing, sample()))

    def _misspelt(self, header: Header, field: str) -> bool:
        spare = [plain(header.names[place]) for place in header.unused()]
        near = any(get_close_matches(plain(name), spare, cutoff=0.8) for name in self.given[field])
        return near or any(rank.intersection(spare) for rank in self._known[field])

    def _missing(self, header: Header, missing: list[str], sample: Sample) -> str:
        if len(header.fields) < 2 and any(map(_is_data, header.names)):
            return (
                f"no row names the columns of {self.feed} ({', '.join(missing)}), and the first row looks like "
                "data. Add a row of column names at the top."
            )
        if sum(map(bool, header.names)) == 1 and self.fit(re.split("[,;|]", "".join(header.names)))[1] > 1:
            return (
                "each row is all in one cell, as when a spreadsheet opens a file with another delimiter. "
                "Load the file as it was before it was opened, or split it with Text to Columns."
            )
        described = [
            f"{field} ({' or '.join(map(quoted, self.given[field]))})" if field in self.given else field
            for field in missing
        ]
        guesses = self._guesses(header, missing, sample)
        if guesses.get("death_date", "") is None and (outcome := outcome_column(sample)):
            return (
                f"found no column for death_date. {quoted(outcome)} says who died, but every method needs to know "
                f'when. {listed(header.names)}\nName the dates with --column death_date="NAME", or ask for an '
                "export that has them."
            )
        flags = " ".join(f"--column {field}={quoted(name or 'NAME')}" for field, name in guesses.items())
        running = self.feed == "series" and any(plain(n).startswith(("cum", "total")) for n in header.names)
        return (
            f"found no column for {' or '.join(described)}. {listed(header.names)}\n"
            f"Name {'it' if len(guesses) == 1 else 'them'}, perhaps with {flags}, or under columns in "
            f"{self.section}.{' For running totals, set cumulative = true there.' if running else ''}"
        )

    def _guesses(self, header: Header, missing: list[str], sample: Sample) -> dict[str, str | None]:
        """The mappings to suggest, with None where no column could be the field."""
        fields = {column.name: column for column in self.columns}
        guesses: dict[str, str | None] = {}

        def guess(field: str) -> str | None:
            kind = fields.get(field, Field(field, "text"))
            spare = [name for name in self._likely(header, field) if name not in guesses.values()]
            return next((name for name in spare if could_be(kind, name, sample)), None)

        for field in missing:
            guesses[field] = guess(field)
        if "death_date" in missing and not guesses["death_date"] and (ended := guess("outcome_date")):
            del guesses["death_date"]
            guesses["outcome_date"] = ended
            if "outcome" not in header.fields:
                guesses["outcome"] = outcome_column(sample)
        if self.feed == "series" and any(map(guesses.get, COUNTS)):  # Either count is enough.
            return {field: name for field, name in guesses.items() if name or field not in COUNTS}
        return guesses

    def _likely(self, header: Header, field: str) -> list[str]:
        """The unused columns that might be this field, likeliest first."""
        places = [*header.unused(), *(header.fields[name] for name in sorted(header.optional))]
        spare = {plain(header.names[place]): header.names[place] for place in places}
        column = next((column for column in self.columns if column.name == field), Field(field, "text"))
        sought = [*self.given.get(field, ()), field]
        near = [key for name in sought for key in get_close_matches(plain(name), spare, cutoff=0.8)]
        known = [key for rank in column.known_as() for key in spare if key in rank]
        hinted = [key for hint in column.hints.split(", ") for key in spare if hint and hint in key]
        if column.kind == "date":
            hinted.sort(key=lambda key: "date" not in key)
        return [spare[key] for key in (*near, *known, *hinted)]

    def _named_column(self, header: Header, name: str, setting: str) -> int:
        place = _place(header, name)
        if place is None:
            place = (header.fields | header.extras).get(snake_case(name))
        if place is None:
            raise InputError(f"it has no column {quoted(name)} for {setting}. {listed(header.names)}")
        return place

    def _warn_of_likely_columns(self, header: Header) -> None:
        """Leaving out a weight or a type changes the counts, so say when the file seems to have one."""
        spare = [header.names[p] for p in header.unused() if p not in header.where]
        weights = [name for name in spare if plain(name) in _WEIGHTS]
        likely = {}
        if self.feed == "linelist":
            likely = {"cases": weights}
        elif self.feed == "locations" and "home_type" not in header.fields:
            likely = {"care_home": self._likely(header, "care_home")}
        elif self.feed == "notifications":
            deaths = weights + self._likely(header, "deaths")
            likely = {"deaths": deaths, "death_type": self._likely(header, "death_type")}
        elif self.feed == "series" and not self.given:
            likely = {count: self._likely(header, count) for count in COUNTS}
        for field, names in likely.items():
            if names and field not in header.fields:
                name = quoted(names[0])
                header.warnings.append(
                    f"no column was read as {field}. If {name} is, give --column {field}={name}."
                )


def _place(header: Header, name: str) -> int | None:
    """Where a column that the user named is: as written, or else in any case and spacing."""
    for same in (clean, plain):
        places = [i for i, other in enumerate(header.names) if same(other) == same(name) != ""]
        if len(places) > 1:
            raise InputError(
                f"it has {len(places)} columns named {quoted(name)}. Rename or remove the others."
            )
        if places:
            return places[0]
    return None


def _take_summed(header: Header, names: list[str]) -> None:
    """Read these columns as strata, to be added up later. One that is absent may belong to the other count's file."""
    for name in names:
        place = _place(header, name)
        roles = {role: at for role, at in (header.extras | header.fields).items() if role != GROUPING}
        role = next((role for role, at in roles.items() if at == place), snake_case(name))
        if role in header.fields and role not in DEFAULT_DIMENSIONS:
            raise InputError(f"sum_over names {quoted(name)}, which is {role}. Name a column of groups.")
        if role not in roles and place is not None:
            header.extras[role] = place
        if role in roles or place is not None:
            header.summed.append(role)


def _keep_extras(header: Header, given: Collection[str]) -> None:
    """Keep every other column that could be a dimension."""
    authority = LINELIST_AUTHORITY.known_as()[0]
    own = {column.name for column in COLUMNS["linelist"] if not column.auxiliary}
    main = {place for field, place in header.fields.items() if field in own}
    for place in (place for place in range(len(header.names)) if place not in main):
        source_column = header.names[place]
        name = snake_case(source_column)
        if plain(source_column) in authority and LINELIST_AUTHORITY.name not in header.extras:
            name = LINELIST_AUTHORITY.name
        elif could_identify(name) or could_identify(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", source_column)):
            continue
        name = next(
            (
                field
                for field in ("outcome", "age_unit")
                if field in given and header.fields.get(field) == place
            ),
            name,
        )
        if name and name not in own and place not in header.extras.values():
            header.extras.setdefault(name, place)


def _is_data(cell: str) -> bool:
    """Whether a supposed name is a date, a number, an id or a postcode, and so may be a person's."""
    text = cell.lower()
    whole = re.fullmatch(r"[\W\d]*\d[\W\d]*|[a-z]{1,2}\d\w? ?\d[a-z]{2}|.*@.*\..*", text)
    code = re.search(r"\d{3}", text) and not re.search("[a-z]{4}", text)
    return bool(parse(text) or whole or code or re.search(r"\d{5}|\d:\d\d", text))


def listed(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names if name and not _is_data(name)][:40]
    hidden = sum(map(bool, names)) - len(shown)
    return f"Its columns are {', '.join(shown)}{f' and {hidden:,} more' if hidden else ''}."
