"""Flags, types and regions under their several spellings."""

import re
import unicodedata
from collections.abc import Mapping

from cfrwarehouse.feeds.parse.cells import clean, is_empty, is_unknown
from cfrwarehouse.feeds.schema import plain

_YES = {"y", "yes", "true", "t", "1", "1.0", "1.00", "1,0", "-1", "x"}
_NO = {"n", "no", "false", "f", "0", "0.0", "0.00", "0,0"}

_ENGLISH_REGIONS = {
    "East Midlands": (),
    "East of England": ("east england",),
    "London": ("greater london",),
    "North East": ("north east england", "north east of england"),
    "North West": ("north west england", "north west of england"),
    "South East": ("south east england", "south east of england"),
    "South West": ("south west england", "south west of england"),
    "West Midlands": (),
    "Yorkshire and The Humber": ("yorkshire and humberside", "yorks and humber", "yorkshire humber"),
}


def fold(text: str) -> str:
    """What all spellings of a label share: no case, accents, "the", or punctuation between words."""
    text = unicodedata.normalize("NFKD", clean(text).casefold().replace("&amp;", "&").replace("&", " and "))
    text = re.sub(r"(?<=[a-z])[\u0300-\u036f]+|\bthe\b", "", text)
    # Any other mark may be all that parts two labels: A- from A, or 1-11 from 11-1.
    text = re.sub(r"(?<=[^\W\d_])[\s_.,'\u2019/-]+(?=[^\W\d_])|(?<=[a-z])\.$", "", text)
    return re.sub(r"(?<!\d) | (?!\d)", "", text)


def read_flag(text: str) -> bool | None:
    word = clean(text).lower().removesuffix(".")
    return True if word in _YES else False if word in _NO else None


def _services(text: str) -> list[str]:
    """Each service in a list, without the words and asides that do not tell one from another."""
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
    return (
        "Domiciliary care service" if re.fullmatch("homecare(agenc(y|ies)|services?)?", plain(text)) else None
    )


def read_care_type(text: str) -> str | None:
    """Nursing, residential or mixed under any of their names; None for any other label."""
    word = re.sub("homes?|care", "", plain(text).replace("service", ""))
    names = {"withnursing": "nursing", "withoutnursing": "residential"}
    return word if word in ("nursing", "residential", "mixed") else names.get(word)


def read_death_type(text: str) -> str | None:
    """Confirmed, suspected, other or unknown; None for a label that is none of these."""
    if is_empty(text) or is_unknown(text):
        return "unknown"
    if (flag := read_flag(text)) is not None:
        return "confirmed" if flag else "other"
    word = re.sub(r"covid(19)?|coronavirus|deaths?|related", "", plain(text))
    if word in ("confirmed", "labconfirmed", "laboratoryconfirmed"):
        return "confirmed"
    if word in ("suspected", "suspect", "probable", "possible", "unconfirmed"):
        return "suspected"
    return "other" if word in ("non", "not", "no", "other", "othercause", "othercauses") else None


def spellings(rows: Mapping[str, int]) -> dict[str, str]:
    """Each label's usual spelling in this file: the commonest of those in mixed case."""
    labels = [text for text in rows if not is_empty(text) and not is_unknown(text)]
    usual: dict[str, str] = {}
    for text in sorted(labels, key=lambda text: (text.isupper() or text.islower(), -rows[text], text)):
        usual.setdefault(fold(text), clean(text))
    return {text: usual[fold(text)] for text in labels}


def region_names(rows: Mapping[str, int]) -> dict[str, str]:
    """Each region's usual spelling, which for the nine regions of England is the official one."""
    official = {fold(text): name for name, others in _ENGLISH_REGIONS.items() for text in (name, *others)}
    found = {fold(text) for text in rows}
    # The CQC calls it "East"; but beside "West", or with no English region in sight, it is some other east.
    if found & official.keys() and not found & {"north", "south", "west", "central", "western", "northern"}:
        official |= dict.fromkeys(("east", "eastern"), "East of England")
    return {text: official.get(fold(text), name) for text, name in spellings(rows).items()}


def enclosing_regions(regions: set[str]) -> set[str]:
    """The regions that are known to contain others in the set, as England does London."""
    named = {fold(region): region for region in regions}
    has_regions = not regions.isdisjoint(_ENGLISH_REGIONS)
    has_nations = not named.keys().isdisjoint(("england", "scotland", "wales", "northernireland"))
    larger = {"world", "global", "national", "nationwide", "statewide"} if len(regions) > 1 else set()
    if has_regions:
        larger |= {"england"}
    if has_regions or has_nations:
        larger |= {"unitedkingdom", "uk", "greatbritain", "gb", "englandandwales"}
    return {named[key] for key in larger & named.keys()}
