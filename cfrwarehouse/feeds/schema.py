"""What each feed holds, and the other names that its columns go by."""

import re
from typing import Literal, NamedTuple

from cfrwarehouse.domain.blanks import clean

Kind = Literal["date", "count", "age", "label", "id", "text"]
COUNTS: tuple[str, ...] = ("cases", "deaths")


class Field(NamedTuple):
    """One of a feed's columns. Names are separated by commas."""

    name: str
    kind: Kind
    synonyms: str = ""
    fallbacks: str = ""  # vaguer names, tried only when no synonym is there
    hints: str = ""  # words in a name that make it worth suggesting, but never taking
    required: bool = False

    def known_as(self) -> list[set[str]]:
        """The names to look for, surest first."""
        ranks = (f"{self.name},{self.synonyms}", self.fallbacks)
        return [{plain(name) for name in rank.split(",")} - {""} for rank in ranks]


def plain(name: str) -> str:
    """A column's name without case, spaces, punctuation or a note of its date format."""
    name = clean(name).casefold().removeprefix("ï»¿").removeprefix("ï..")
    return re.sub(r"\([dmy/. -]{6,}\)|[\W_]+", "", name)


_REGION = Field(
    "region",
    "label",
    "region name, phec name, phe centre, phe region, location region, government office region",
    "area name, area, nhs region",
)
_AUTHORITY = "local authority name, location local authority, utla name, utla, upper tier local authority"
_POSTCODE = "postal code, location postal code, location postcode, pcd, pcds, home postcode, patient postcode"
_LOCATION = Field(
    "location_id",
    "id",
    "cqc location id, cqc id, cqc location id for office use only, cqc location for office use only",
    "home id, care home id",
    "id, location, home",
    required=True,
)
_SERVICES = "service types, service type, primary service type, care type"
_CASES = "case count, number of cases, n cases, num cases, new cases"
_DEATHS = "death count, number of deaths, n deaths, num deaths, new deaths"
_BANDS = "age band, age group, age range, age category"

COLUMNS = {
    "linelist": (
        Field(
            "person_id", "id", "final id, patient id, resident id, individual id", "nhs number, case id, id"
        ),
        Field(
            "specimen_date",
            "date",
            "date of specimen, date specimen, spec date, sample date, date of sample, test date, date of test, "
            "date tested, swab date, date of swab, specimen collection date, collection date",
            "earliest specimen date, positive test date, date",
            "specimen, test, onset, diagnos, confirm, sintomas, date, fecha",
            required=True,
        ),
        Field(
            "death_date",
            "date",
            "date of death, date death, date died, died on, dod, death dt, deceased date",
            hints="death, died, outcome, def",
            required=True,
        ),
        Field("age", "age", "age years, age in years, age yrs, age at test, patient age", _BANDS, "age"),
        Field("postcode", "text", _POSTCODE, hints="postcode, postal"),
        _REGION,
        Field("cases", "count", _CASES),
        Field("deaths", "count", _DEATHS),
    ),
    "locations": (
        _LOCATION,
        Field("postcode", "text", _POSTCODE, hints="post, zip", required=True),
        _REGION,
        Field("local_authority", "label", _AUTHORITY, "la name, la, council"),
        Field("care_home", "label", "is care home, care home flag", _SERVICES, "type, categor"),
        Field(
            "nursing",
            "label",
            "nursing home, is nursing, with nursing, care home with nursing, care home service with nursing, "
            "service type care home service with nursing",
            _SERVICES,
            "nursing",
        ),
        Field("beds", "count", "care homes beds, care home beds, number of beds, bed count"),
    ),
    "notifications": (
        _LOCATION,
        Field(
            "report_date",
            "date",
            "raised date, date raised, date reported, reported date, date of report, notification date, "
            "date of notification, date notified",
            "date",
            "date",
            required=True,
        ),
        Field("deaths", "count", _DEATHS, hints="deaths"),
        Field("death_type", "label", "covid death type, type of death", hints="covid, cause, confirmed"),
        Field("service_type", "label", "primary service type, service types", "service"),
        Field("place", "label", "place of death, death place, place of occurrence"),
    ),
    "series": (
        Field(
            "date",
            "date",
            "week ending, week beginning, week commencing, week starting, week end, week start, "
            "week ending date, week end date, week start date, week beginning date",
            "day, report date, date reported, specimen date, date rep, week",
            "date, week, day",
            required=True,
        ),
        Field(
            "cases",
            "count",
            f"{_CASES}, daily cases, cases new, weekly cases, new cases by specimen date",
            "new cases by publish date, confirmed cases, positive cases",
            "case, positive, confirmed",
        ),
        Field(
            "deaths",
            "count",
            f"{_DEATHS}, daily deaths, deaths new, weekly deaths, new deaths 28 days by death date",
            "new deaths 28 days by publish date, new deaths by death date",
            "death, died, fatal",
        ),
        _REGION,
        Field("age_band", "age", _BANDS, "age"),
        Field("care_type", "label", "home type, care home type, type of care"),
    ),
}

# With `cumulative`, these names come before a count's usual ones.
RUNNING_TOTALS = {
    "cases": "cum cases, cumulative cases, total cases, cases total, cum cases by specimen date",
    "deaths": "cum deaths, cumulative deaths, total deaths, deaths total, cum deaths 28 days by death date",
}

# A line list's own local authority is one of its extra columns, under the name that `dimensions` uses.
LINELIST_AUTHORITY = Field("local_authority", "text", _AUTHORITY)
