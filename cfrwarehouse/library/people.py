"""Which of a DataFrame's rows are one person, and whether its ids can be trusted to say so."""

import numpy as np
import pandas as pd

from cfrwarehouse.domain.blanks import DUMMY_IDS, NO_ID, is_blank
from cfrwarehouse.domain.counts import Dates, Flags, Ints
from cfrwarehouse.domain.outcomes import has_word, words
from cfrwarehouse.domain.person_ids import AGE_SLACK, SEX_COLUMN, some_are_strangers
from cfrwarehouse.library.columns import column, has_column


def repeated_people(data: pd.DataFrame, known: Flags) -> tuple[Ints, Ints]:
    """The positions of the known rows that share their person_id with another, and a number for each one's person."""
    if not has_column(data, "person_id"):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    ids = column(data, "person_id")
    if ids.dtype.kind in "iuf":
        placeholder = ids.isin({int("".join(groups)) for groups in DUMMY_IDS} - {0})  # 0 can be a real id
    else:
        ids = ids.astype("string").str.strip()
        placeholder = ids.str.lower().str.fullmatch(f"(?:{NO_ID})", na=True)
    person = np.where(known & ~placeholder.to_numpy(dtype=bool), pd.factorize(ids)[0], -1)
    shared = np.flatnonzero((person >= 0) & (np.bincount(person + 1)[person + 1] > 1))
    return shared, person[shared]


def stranger_notes(data: pd.DataFrame, shared: Ints, person: Ints, tested: Dates) -> list[str]:
    """A warning if the rows that share an id often differ in sex, or in age by more than time explains."""

    def spread(values: np.ndarray | pd.Series) -> pd.Series:
        by_person = pd.Series(np.asarray(values, np.float64)).groupby(person)
        return by_person.max() - by_person.min()

    differ = []
    for name in (name for name in data.columns.drop_duplicates(keep=False) if isinstance(name, str)):
        if has_word(SEX_COLUMN, name):
            codes, sexes = pd.factorize(data[name].iloc[shared])
            initials = [np.nan if is_blank(str(sex)) else ord(str(sex).strip().lower()[0]) for sex in sexes]
            differ.append(spread(np.array([*initials, np.nan])[codes]) > 0)
        elif words(name) in ("age", "age years"):
            ages = pd.to_numeric(data[name].iloc[shared], errors="coerce").astype(np.float64)
            years = spread(tested[shared].astype(np.int64)) // 365
            differ.append(spread(ages.where(ages.between(0, 125))) > AGE_SLACK + years)
    if not differ or not some_are_strangers(count := int(np.any(differ, axis=0).sum()), len(differ[0])):
        return []
    return [
        f'{count / len(differ[0]):.0%} of the values that repeat in "person_id" seem to be different people, by their '
        "age or sex, yet rows with one id are one case. If ids restart at each site, join the site to the id. "
        "If the column does not name a person, drop it."
    ]
