"""Each feed's row in its raw table, from a row of the file."""

from collections.abc import Callable

from cfrwarehouse.feeds.parse import labels
from cfrwarehouse.feeds.parse.column_parser import Meanings
from cfrwarehouse.feeds.parse.numbers import read_age

_AS_BLANK = "the number is taken as blank"


def _linelist(file: Meanings) -> dict[str, str]:
    file.totals("region")
    file.totals("age")
    specimen_date = file.day("specimen_date")
    age_from, age_to = file.ages("age")
    return {
        "person_id": file.identity("person_id"),
        "specimen_date": specimen_date,
        "death_date": file.day("death_date", "the case counts but the death cannot, which lowers the risk"),
        "age_from": age_from,
        "age_to": age_to,
        "postcode": file.as_written("postcode"),
        "region": file.label("region"),
        "cases": file.count("cases"),
        "deaths": file.count("deaths"),
        "death_undated": file.undated("death_date"),
        "extras": file.extras(),
    }


def _locations(file: Meanings) -> dict[str, str]:
    return {
        "location_id": file.identity("location_id", needed=True),
        "postcode": file.identity("postcode", needed=True),
        "region": file.label("region"),
        "local_authority": file.label("local_authority"),
        "care_home": f"coalesce({file.flag('care_home', labels.names_care_home, absent='true')}, false)",
        "nursing": file.flag("nursing", labels.names_nursing_home, absent="null::boolean"),
        "beds": file.count("beds", outcome=_AS_BLANK),
    }


def _notifications(file: Meanings) -> dict[str, str]:
    for ours in ("death_type", "service_type", "place"):
        file.totals(ours)
    return {
        "report_date": file.day("report_date"),
        "location_id": file.identity("location_id", needed=True),
        "deaths": f"coalesce({file.count('deaths', needed=True)}, 1)",
        "death_type": file.death_type(),
        "service_type": file.label("service_type", labels.read_service_type),
        "place": file.label("place"),
    }


def _series(file: Meanings) -> dict[str, str]:
    return {
        "date": file.day("date"),
        "region": file.label("region"),
        "age_band": file.label("age_band", read_age),
        "care_type": file.label("care_type", labels.read_care_type),
        "cases": file.count("cases", whole=False, outcome=_AS_BLANK),
        "deaths": file.count("deaths", whole=False, outcome=_AS_BLANK),
    }


ROWS: dict[str, Callable[[Meanings], dict[str, str]]] = {
    "linelist": _linelist,
    "locations": _locations,
    "notifications": _notifications,
    "series": _series,
}
