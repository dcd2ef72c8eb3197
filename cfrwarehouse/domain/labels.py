"""When two spellings are one label: London and LONDON, or Tyne & Wear and Tyne and Wear."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from cfrwarehouse.domain.blanks import ERRORS, clean, is_blank

ENGLISH_REGIONS = {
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
# ISO 3166 codes, with those that the EU adds (EL, UK, XK) and those of continents (EU, OC).
_COUNTRY_CODES = frozenset(
    re.findall(
        "..",
        "ADAEAFAGAIALAMAOAQARASATAUAWAXAZBABBBDBEBFBGBHBIBJBLBMBNBOBQBRBSBTBVBWBYBZCACCCDCFCGCHCICKCLCMCNCOCRCUCVCWCX"
        "CYCZDEDJDKDMDODZECEEEGEHELERESETEUFIFJFKFMFOFRGAGBGDGEGFGGGHGIGLGMGNGPGQGRGSGTGUGWGYHKHMHNHRHTHUIDIEILIMINIO"
        "IQIRISITJEJMJOJPKEKGKHKIKMKNKPKRKWKYKZLALBLCLILKLRLSLTLULVLYMAMCMDMEMFMGMHMKMLMMMNMOMPMQMRMSMTMUMVMWMXMYMZNC"
        "NENFNGNINLNONPNRNUNZOCOMPAPEPFPGPHPKPLPMPNPRPSPTPWPYQARERORSRURWSASBSCSDSESGSHSISJSKSLSMSNSOSRSSSTSVSXSYSZTC"
        "TDTFTGTHTJTKTLTMTNTOTRTTTVTWTZUAUGUKUMUSUYUZVAVCVEVGVIVNVUWFWSXKYEYTZAZMZW",
    )
)


def are_country_codes(labels: Iterable[str]) -> bool:
    """Whether NA among these labels would be Namibia. SI and NO alone are Spanish for yes and no."""
    codes = {clean(text) for text in labels if not is_blank(text)}
    return bool(codes - {"SI", "NO"}) and len(codes & _COUNTRY_CODES) >= 0.9 * len(codes)


def fold(text: str) -> str:
    """What all spellings of a label share: no case, accents, "the", or punctuation between words."""
    text = unicodedata.normalize("NFKD", clean(text).casefold().replace("&amp;", "&").replace("&", " and "))
    text = re.sub(r"(?<=[a-z])[\u0300-\u036f]+|\bthe\b", "", text)
    # Other punctuation is kept, since A- differs from A, and 1-11 from 11-1.
    text = re.sub(r"(?<=[^\W\d_])[\s_.,'\u2019/-]+(?=[^\W\d_])|(?<=[a-z])\.$", "", text)
    return re.sub(r"(?<!\d) | (?!\d)", "", text)


def by_preference(rows: Mapping[str, int]) -> list[str]:
    """Spellings, given the rows with each: mixed case before upper or lower, and then the commonest first."""
    return sorted(rows, key=lambda text: (text.isupper() or text.islower(), -rows[text], text))


def spellings(rows: Mapping[str, int], *, keep_none: bool = False) -> dict[str, str]:
    """Each label's usual spelling in its column. Blanks are left out, but NA is kept among country codes.

    With `keep_none`, "None" is a label, as it is in a column of vaccines.
    """
    kept = {
        text
        for text in rows
        if (keep_none and fold(text) == "none") or (text == "NA" and are_country_codes(rows))
    }
    kept |= {text for text in rows if not is_blank(text) and text.lower() not in ERRORS}
    labels = {text: count for text, count in rows.items() if text in kept}
    usual = {fold(text): clean(text) for text in reversed(by_preference(labels))} | {"none": "None"}
    return {text: usual[fold(text)] for text in labels}


def region_names(rows: Mapping[str, int]) -> dict[str, str]:
    """Each region's usual spelling, which for the nine regions of England is the official one."""
    official = {fold(text): name for name, others in ENGLISH_REGIONS.items() for text in (name, *others)}
    found = {fold(text) for text in rows}
    # The CQC writes "East" for the East of England. That holds only among English regions, and with no "West".
    if found & official.keys() and not found & {"north", "south", "west", "central", "western", "northern"}:
        official |= dict.fromkeys(("east", "eastern"), "East of England")
    return {text: official.get(fold(text), name) for text, name in spellings(rows).items()}
