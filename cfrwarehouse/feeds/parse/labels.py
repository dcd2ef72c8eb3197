"""Labels with a fixed meaning: yes and no, types of service, care and death, and regions that contain others."""

import re

from cfrwarehouse.domain.blanks import clean, is_blank
from cfrwarehouse.domain.labels import ENGLISH_REGIONS, fold
from cfrwarehouse.feeds.schema import plain

_YES = {"y", "yes", "true", "t", "1", "1.0", "1.00", "1,0", "-1", "x"}
_NO = {"n", "no", "false", "f", "0", "0.0", "0.00", "0,0"}


def read_flag(text: str) -> bool | None:
    word = clean(text).lower().removesuffix(".")
    return True if word in _YES else False if word in _NO else None


def _services(text: str) -> list[str]:
    """Each service in a list, without the words and asides that do not tell one from another."""
    text = re.sub(r"""["']?\b(name|description)["']?\s*:""", "", text)  # as in the JSON of CQC's API
    listed = re.split(r"[,;|/&+]| and ", re.sub(r"\((?![^)]*nursing)[^)]*\)", "", text.lower()))
    return [re.sub("homes?", "", plain(service).replace("service", "")) for service in listed]


def names_care_home(services: str) -> bool:
    """Whether a list of CQC service types includes a care home."""
    others = {"care", "residential", "residentialcare", "withoutnursing", "carewithoutnursing"}
    listed = _services(re.sub(r"(?i)home ?care", "domiciliary", services))
    return names_nursing_home(services) or not others.isdisjoint(listed)


def names_nursing_home(services: str) -> bool:
    """A home with both kinds of service is one too."""
    pattern = "(care|residential|residentialcare)?(with)?nursing(care)?|mixed|dual(registered)?"
    return any(re.fullmatch(pattern, service) for service in _services(services))


def read_service_type(text: str) -> str | None:
    """CQC's two names for care in people's own homes, as one; None for any other label."""
    home_care = re.fullmatch("homecare(agenc(y|ies)|services?)?", plain(text))
    return "Domiciliary care service" if home_care else None


def read_care_type(text: str) -> str | None:
    """Nursing, residential or mixed under any of their names; None for any other label."""
    word = re.sub("homes?|care", "", plain(text).replace("service", ""))
    names = {"withnursing": "nursing", "withoutnursing": "residential"}
    return word if word in ("nursing", "residential", "mixed") else names.get(word)


def read_death_type(text: str) -> str | None:
    """Confirmed, suspected, other or unknown; None for a label that is none of these."""
    if is_blank(text):
        return "unknown"
    if (flag := read_flag(text)) is not None:
        return "confirmed" if flag else "other"
    word = re.sub(r"covid(19)?|coronavirus|deaths?|related", "", plain(text))
    if word in ("confirmed", "labconfirmed", "laboratoryconfirmed"):
        return "confirmed"
    if word in ("suspected", "suspect", "probable", "possible", "unconfirmed"):
        return "suspected"
    return "other" if word in ("non", "not", "no", "other", "othercause", "othercauses") else None


def enclosing_regions(regions: set[str]) -> set[str]:
    """The regions that are known to contain others in the set, as England does London."""
    named = {fold(region): region for region in regions}
    has_regions = not regions.isdisjoint(ENGLISH_REGIONS)
    has_nations = not named.keys().isdisjoint(("england", "scotland", "wales", "northernireland"))
    larger = {"world", "global", "national", "nationwide", "statewide"} if len(regions) > 1 else set()
    if has_regions:
        larger |= {"england"}
    if has_regions or has_nations:
        larger |= {"unitedkingdom", "uk", "greatbritain", "gb", "englandandwales"}
    return {named[key] for key in larger & named.keys()}
