"""Each feed's row in its raw table, from a row of the file."""

from collections.abc import Callable

from cfrwarehouse.domain.outcomes import REPORT_DATES
from cfrwarehouse.feeds.parse import labels, register
from cfrwarehouse.feeds.parse.ages import age_fields
from cfrwarehouse.feeds.parse.column_parser import ColumnParser
from cfrwarehouse.feeds.parse.deaths import death_fields
from cfrwarehouse.feeds.parse.numbers import read_age

_AS_BLANK = "the number is taken as blank"


def _linelist(parser: ColumnParser) -> dict[str, str]:
    parser.totals("region")
    parser.totals("age")
    specimen_date = parser.day("specimen_date")
    ages = age_fields(parser)
    return {
        "person_id": parser.identity("person_id"),
        "specimen_date": specimen_date,
        **death_fields(parser),
        **ages,
        "postcode": parser.as_written("postcode"),
        "region": parser.label("region"),
        "cases": parser.count("cases"),
        "deaths": parser.count("deaths"),
        **_report_dates(parser),
        "extras": parser.extras(),
    }


def _report_dates(parser: ColumnParser) -> dict[str, str]:
    """Both columns, or neither."""
    fields = parser.header.fields
    if fields.keys() >= set(REPORT_DATES):
        dates = {field: parser.optional_day(field) for field in REPORT_DATES}
        if fields.keys() >= set(REPORT_DATES):  # A column that holds no dates has now been dropped.
            return dates
    if lone := fields.keys() & REPORT_DATES:
        parser.notes.append(
            f"To learn how late reports are, it would need both {' and '.join(REPORT_DATES)}."
        )
        del fields[lone.pop()]
    return dict.fromkeys(REPORT_DATES, "null::date")


def _locations(parser: ColumnParser) -> dict[str, str]:
    return {
        "location_id": parser.identity("location_id", needed=True),
        "postcode": parser.identity("postcode", needed=True),
        "region": parser.label("region"),
        "local_authority": parser.label("local_authority"),
        **register.kind_of_home(parser),
        "beds": (beds := parser.count("beds", if_kept=_AS_BLANK)),
        "closed_on": register.closed_on(parser),
        "home_id": register.home_id(parser, beds),
    }


def _notifications(parser: ColumnParser) -> dict[str, str]:
    for field in ("death_type", "service_type", "place"):
        parser.totals(field)
    return {
        "report_date": parser.day("report_date"),
        "location_id": parser.identity("location_id", needed=True),
        "deaths": f"coalesce({parser.count('deaths', needed=True)}, 1)",
        "death_type": parser.death_type(),
        "service_type": parser.label("service_type", labels.read_service_type),
        "place": parser.label("place"),
    }


def _series(parser: ColumnParser) -> dict[str, str]:
    return {
        "date": parser.day("date"),
        "region": parser.label("region"),
        "age_band": parser.label("age_band", read_age),
        "care_type": parser.label("care_type", labels.read_care_type),
        "cases": parser.count("cases", whole=False, if_kept=_AS_BLANK),
        "deaths": parser.count("deaths", whole=False, if_kept=_AS_BLANK),
        "extras": parser.extras(),
    }


ROWS: dict[str, Callable[[ColumnParser], dict[str, str]]] = {
    "linelist": _linelist,
    "locations": _locations,
    "notifications": _notifications,
    "series": _series,
}
