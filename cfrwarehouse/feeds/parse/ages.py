"""A line list's ages in whole years, whatever unit each row uses."""

import re

from cfrwarehouse.domain.blanks import is_blank
from cfrwarehouse.domain.notes import Code, Note
from cfrwarehouse.domain.outcomes import has_word, words
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import is_total, plural, quoted, some_labels
from cfrwarehouse.feeds.parse.column_parser import ColumnParser
from cfrwarehouse.feeds.parse.numbers import Age, is_age_code, read_age, read_number
from cfrwarehouse.feeds.parse.profile import ColumnProfile

_UNITS = {
    "years": "y|a|yrs?|years?|year s|ans?|annees?|anos?|anios?|anni|jahre?|jaar",
    "months": "m|mos?|mths?|months?|month s|mois|mes|meses|mesi|monate?|maanden",
    "weeks": "w|wks?|weeks?|week s|semaines?|semanas?|wochen?",
    "days": "d|j|days?|day s|jours?|dias?|giorni|tage?|dagen",
    "hours": "h|hrs?|hours?|hour s|heures?|horas?",
}
_IN_A_YEAR = {"months": 12, "weeks": 52.18, "days": 365.25, "hours": 8766}


def age_fields(parser: ColumnParser) -> dict[str, str]:
    """SQL for the first and last year of each age."""
    if not (column := parser.values.get("age")):
        return {"age_from": "null::smallint", "age_to": "null::smallint"}
    in_units = _other_units(parser)
    not_years = " or ".join(in_units.values()) or "false"
    for other in parser.secondary("age"):
        _check_same(parser, column, other, not_years)
    # A unit belongs to a plain `age`, and not to an `age_years` that was worked out from the two.
    if named := next(
        (unit for word in words(column.name).split() if len(word) > 2 and (unit := _unit(word))), None
    ):
        in_units, not_years = ({}, "false") if named == "years" else ({named: "true"}, "true")

    codes = [text for text in column.rows if is_age_code(text)]
    if codes:
        rows = plural(sum(column.rows[text] for text in codes), "row")
        parser.notes.append(f"Took the age as unknown on {rows} with {' or '.join(map(quoted, codes[:3]))}.")
    texts = [text for text in column.rows if text not in codes and not is_blank(text) and not is_total(text)]
    years = {text: age for text in texts if (age := read_age(text))}
    numbers = {
        text: n
        for text in texts
        if (n := read_number(text.replace(",", "."), ".")) is not None and 0 <= n < 10_000
    }
    unread = [text for text in texts if text not in years and not (in_units and text in numbers)]
    parser.check_some_read(
        "age", column, years | (numbers if in_units else {}), unread, "ages (85, 85+, 80-84)"
    )
    if_kept = "the age is taken as blank"
    parser.flag_rows("an unreadable age", column, unread, if_kept)
    too_old = [text for text in numbers if text not in years and text not in unread]
    parser.flag_rows(
        "an impossible age", column, too_old, if_kept, (f"not ({not_years})", column.rows.total())
    )

    def sql(end: str) -> str:
        def lookup(ages: dict[str, Age]) -> str:
            return column.lookup({text: getattr(age, end) for text, age in ages.items()}, "smallint")

        whens = [
            f"when {test} then {lookup(_in_years(numbers, unit, years))}" for unit, test in in_units.items()
        ]
        return f"case {' '.join(whens)} else {lookup(years)} end" if whens else lookup(years)

    return {"age_from": sql("first"), "age_to": sql("last")}


def _unit(text: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, words(text))), None)


def _in_years(numbers: dict[str, float], unit: str, years: dict[str, Age]) -> dict[str, Age]:
    whole = {text: int(number / _IN_A_YEAR[unit]) for text, number in numbers.items()}
    return years | {text: Age(age, age) for text, age in whole.items()}


def _column_of_units(parser: ColumnParser) -> ColumnProfile | None:
    """A column under any name that holds years and other units, if it is named for age or comes next after it."""
    header = parser.header
    for name, column in () if "age_unit" in parser.schema.given else parser.profile.extras.items():
        units = {_unit(text) for text in column.rows if not is_blank(text)}
        of_age = (
            has_word("age$|edad|idade|alter", column.name) or header.extras[name] == header.fields["age"] + 1
        )
        spelt = any(len(words(text)) > 1 and _unit(text) for text in column.rows) or has_word(
            "age$", column.name
        )
        if of_age and spelt and "years" in units and len(units - {None}) > 1:
            header.fields["age_unit"] = header.extras[name]
            return column
    return None


def _other_units(parser: ColumnParser) -> dict[str, str]:
    """SQL that is true for the rows in each unit other than years."""
    if not (column := parser.values.get("age_unit") or _column_of_units(parser)):
        return {}
    own = {words(text): unit for unit, texts in parser.schema.options.age_units.items() for text in texts}
    units = {text: own.get(words(re.sub(r"\.0+$", "", text))) or _unit(text) for text in column.rows}
    unread = parser.usable_rows(
        column, [text for text in column.rows if not units[text] and not is_blank(text)]
    )
    if unread:
        text = (
            f"{column.name} has {plural(unread.total(), 'row')} whose unit cannot be read{some_labels(unread)}, "
            f"so those ages are taken as years. Say what they mean under {parser.schema.section}, as in "
            'age_units = { years = "1", months = "2", days = "3" }.'
        )
        parser.findings.append(Note(Code.UNREAD_AGE_UNITS, text))
    found = {unit: [text for text in units if units[text] == unit] for unit in _IN_A_YEAR}
    return {unit: column.among(texts) for unit, texts in found.items() if texts}


def _check_same(parser: ColumnParser, chosen: ColumnProfile, other: ColumnProfile, not_years: str) -> None:
    """Two columns of ages are no ambiguity if the chosen one agrees with the other wherever that has an age."""
    first, second = (
        column.lookup({text: age.first for text in column.rows if (age := read_age(text))}, "smallint")
        for column in (chosen, other)
    )
    differs = f"{second} is not null and not ({not_years}) and coalesce(abs({first} - {second}) > 1, true)"
    if rows := parser.count_by(chosen, differs).total():
        raise InputError(
            f"both {other.name} and {chosen.name} could be age, and they differ on {plural(rows, 'row')}. "
            f"Choose with --column age={chosen.name}."
        )
