"""What each feed holds, and the other names that its columns go by."""

import re
from typing import Literal, NamedTuple

from cfrwarehouse.domain.blanks import clean
from cfrwarehouse.domain.outcomes import OUTCOME_DATE_NAMES, OUTCOME_NAMES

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
    last_resorts: str = ""  # vaguer still: the first that is there is tried, and used if its values fit
    # Unless the user names it, an auxiliary column that does not fit is passed over, not refused.
    auxiliary: bool = False

    def known_as(self) -> list[set[str]]:
        """The names to look for, surest first."""
        ranks = (f"{self.name},{self.synonyms}", self.fallbacks, self.last_resorts)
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
_REPORTED = (
    "date reported, reported date, date of report, notification date, date of notification, date notified"
)
PERSON_ID = Field(
    "person_id",
    "id",
    "final id, patient id, resident id, individual id",
    "nhs number, case id, id",
    last_resorts="case no, case number, case num, case nr, case code, case ref, case reference, case identifier, "
    "patient no, patient number, patient code, person no, person number, subject id, subjid, usubjid, participant id, "
    "record id, visual id, epid number, epid no, epi id, mrn, tracked entity, tracked entity instance, id case, "
    "id caso, id de caso, id evento caso, numero de caso, no caso, numero de cas, fallnummer",
)

COLUMNS = {
    "linelist": (
        PERSON_ID,
        Field(
            "specimen_date",
            "date",
            "date of specimen, date specimen, spec date, sample date, date of sample, test date, date of test, "
            "date tested, swab date, date of swab, specimen collection date, collection date",
            "earliest specimen date, positive test date, date",
            "specimen, test, sampl, muestra, coleta, diagn, confirm, onset, sintom, síntom, report, notif, "
            "date, fecha, dt, dat",
            required=True,
        ),
        Field(
            "death_date",
            "date",
            "date of death, date death, date died, died on, dod, death dt, deceased date",
            hints="death, died, de, dt, dat, fecha",
            required=True,  # unless there is an outcome_date
        ),
        Field("outcome", "label", OUTCOME_NAMES, auxiliary=True),
        Field("outcome_date", "date", OUTCOME_DATE_NAMES, hints="outcome, dat, dt, fecha", auxiliary=True),
        Field("age", "age", "age years, age in years, age yrs, age at test, patient age", _BANDS, "age"),
        Field(
            "age_unit",
            "label",
            "age units, unit of age, age type, age unit of measure, ageu, unite age, unidad edad, tipo edad, "
            "unidad de medida de edad, edad años meses, tp idade",
            auxiliary=True,
        ),
        Field("postcode", "text", _POSTCODE, hints="postcode, postal"),
        _REGION,
        Field("cases", "count", _CASES),
        Field("deaths", "count", _DEATHS),
        Field(
            "report_date",
            "date",
            f"{_REPORTED}, date report, dt report, date of reporting, date reporting, case report date",
            auxiliary=True,
        ),
        Field(
            "death_report_date",
            "date",
            "date death reported, death reported date, date of death report, death notification date, death reported",
            auxiliary=True,
        ),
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
        Field(
            "home_type",
            "label",
            "gac service types, care home type, type of home, type of care, kind of home, location type, type, kind, "
            "category, type of service, facility type, home category, subtype",
            auxiliary=True,
        ),
        Field("status", "label", "registration status, location status, active, is active", auxiliary=True),
        Field(
            "end_date",
            "label",
            "deregistration date, location hsca end date, location end date, registration end date, date closed, "
            "closed date, closure date, date deregistered, registration end, date of closure, closed on",
            auxiliary=True,
        ),
        Field(
            "primary_id", "id", "primary id dual registration locations, primary location id", auxiliary=True
        ),
        Field("dual_registered", "label", "location dual registered, dual registration", auxiliary=True),
    ),
    "notifications": (
        _LOCATION,
        Field(
            "report_date",
            "date",
            f"raised date, date raised, {_REPORTED}",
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
            "week ending date, week end date, week start date, week beginning date, week ended",
            "report date, date reported, specimen date, date rep",
            "enddate, date, week, day, dat, fecha",
            required=True,
            last_resorts="day, week",
        ),
        Field(
            "cases",
            "count",
            f"{_CASES}, daily cases, cases new, weekly cases, cases weekly, new cases by specimen date",
            "new cases by publish date, confirmed cases, positive cases",
            "case, positive, confirmed",
        ),
        Field(
            "deaths",
            "count",
            f"{_DEATHS}, daily deaths, deaths new, weekly deaths, deaths weekly, new deaths 28 days by death date",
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
