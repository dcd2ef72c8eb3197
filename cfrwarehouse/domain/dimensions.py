"""Dimensions: the columns by which cases are split into strata, such as region or sex.

Any column can be one. `BUILT_IN` says only what is special about those that the feeds know by name.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

TOTAL = "all"  # the dimension, and its one stratum, that holds every case
UNKNOWN = "unknown"  # the stratum of blanks
AGE = "age_band"  # the dimension by which the others are standardised
CARE_TYPE = "care_type"
DEFAULT_DIMENSIONS = ("region", AGE, CARE_TYPE)  # a run goes on without any that the data lack
_SHOWN_FIRST = (TOTAL, AGE, CARE_TYPE, "region")


@dataclass(frozen=True)
class Dimension:
    name: str  # the column's, as in the settings and results
    label: str  # a column's heading
    title: str  # a section's heading
    singular: str  # what one stratum is called
    plural: str
    stratum_labels: Mapping[str, str] = field(default_factory=dict)  # where not the stratum's own name
    last_strata: tuple[str, ...] = ()  # listed after the others, but before unknown
    reference: str | None = None  # the stratum against which risk ratios are taken
    geographic: bool = False
    ranked_overall: bool = False  # its strata met each wave together, so their overall risks can be compared
    may_be_sparse: bool = False  # its strata are public places, so one case in each identifies nobody


BUILT_IN = {
    known.name: known
    for known in (
        Dimension(TOTAL, "Total", "Total", "total", "totals", {TOTAL: "All cases"}),
        Dimension(AGE, "Age", "Age", "age group", "age groups", ranked_overall=True),
        Dimension(
            CARE_TYPE,
            *("Type of care", "Type of care", "type of care", "types of care"),
            stratum_labels={"nursing": "Nursing", "residential": "Residential", "mixed": "Mixed"},
            last_strata=("mixed",),
            reference="residential",
            ranked_overall=True,
        ),
        Dimension("region", "Region", "Regions", "region", "regions", geographic=True),
        Dimension(
            "local_authority",
            *("Local authority", "Local authorities", "local authority", "local authorities"),
            geographic=True,
            may_be_sparse=True,
        ),
    )
}


def describe(name: str) -> Dimension:
    """A built-in dimension, or the defaults for any other column: "ethnic_origin" is labelled "Ethnic origin"."""
    words = name.replace("_", " ")
    label = words[:1].upper() + words[1:]
    return BUILT_IN.get(name) or Dimension(name, label, label, f"{words} group", f"{words} groups")


def sort_dimensions(names: Iterable[str]) -> list[str]:
    """In the order shown to readers: the total, age, type of care, region, then the others as given."""
    return sorted(names, key=lambda name: (*_SHOWN_FIRST, name).index(name))


def sort_strata(dimension: str, strata: Iterable[str]) -> tuple[str, ...]:
    """By name, comparing numbers by value, with unknown last: <5, 5-9, 10-14, Area 2, Area 10, unknown."""
    last = ("", *describe(dimension).last_strata, UNKNOWN)

    def key(stratum: str) -> tuple[int, str, str]:
        padded = re.sub(r"[0-9]+", lambda number: number[0].zfill(18), stratum.casefold())
        return last.index(stratum) if stratum in last else 0, padded.lstrip("<"), stratum

    return tuple(sorted(strata, key=key))
