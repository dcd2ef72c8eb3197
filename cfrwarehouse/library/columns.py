"""Reading a DataFrame's counts and strata, and adding them up by day."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from cfrwarehouse.domain.blanks import is_blank
from cfrwarehouse.domain.counts import Dates, Floats, Ints, SourceCounts
from cfrwarehouse.domain.dimensions import UNKNOWN, sort_strata
from cfrwarehouse.domain.labels import by_preference, region_names, spellings
from cfrwarehouse.errors import InputError, suggest

_MOST_DAYS = 36_525
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Tally:
    """A DataFrame's counts, with what only the library needs to know of them."""

    source: SourceCounts  # with one dimension: the strata of `by`, or else the total
    strata: pd.Index | None  # the caller's own labels, if there was a `by`
    notes: list[str]  # what the user should know


def column(data: pd.DataFrame, name: str) -> pd.Series:
    """A column, or a level of the index."""
    if name in data.columns:
        found = data[name]
        if isinstance(found, pd.DataFrame):
            raise InputError(f'The data have more than one column named "{name}". Keep one.')
        return found
    if name in data.index.names:
        return pd.Series(data.index.get_level_values(name))
    raise InputError(f'The data have no column "{name}". {suggest(name, map(str, data.columns))}')


def has_column(data: pd.DataFrame, name: str) -> bool:
    return name in data.columns or name in data.index.names


def read_counts(values: pd.Series) -> Floats:
    """Numbers of people, with NaN for a blank."""
    name = values.name
    if values.dtype.kind not in "biuf":
        text = values.astype("string").str.strip().replace({"True": "1", "False": "0"})
        text = text.mask(text.isin([value for value in text.dropna().unique() if is_blank(value)]))
        values = pd.to_numeric(text, errors="coerce")
        if (wrong := values.isna() & text.notna()).any():
            raise InputError(
                f'"{name}" is not a number in {rows(wrong.sum())}, first at position {wrong.argmax()}. '
                "Give plain numbers, with no words, signs such as < or thousands separators."
            )
    plain = isinstance(values.dtype, np.dtype)
    counts: Floats = values.to_numpy(np.float64) if plain else values.to_numpy(np.float64, na_value=np.nan)
    if (bad := (counts < 0) | (counts > 1e12)).any():
        raise InputError(
            f'"{name}" is negative or impossibly large in {rows(bad.sum())}, first at position {bad.argmax()}. '
            "Counts must be 0 or more: take a correction off the days that it corrects."
        )
    return counts


def read_strata(data: pd.DataFrame, by: str | None) -> tuple[Ints, pd.Index | None]:
    """Each row's stratum as an index into the sorted strata. Blanks are "unknown", which comes last."""
    if by is None:
        return np.zeros(len(data), dtype=np.int64), None
    codes, values = pd.factorize(column(data, by))
    usual = _usual_labels(by, dict(zip(values, np.bincount(codes + 1)[1:].tolist(), strict=True)))
    labels = pd.Index([usual.get(v) if isinstance(v, str) else v for v in values], dtype=object)
    strata = labels.dropna().unique()
    if strata.isin(values).all():
        strata = values[values.isin(strata)]  # which keeps their type, and the order of categories
    if strata.inferred_type == "string":
        strata = strata[strata.get_indexer(pd.Index(sort_strata(by, strata)))]
    else:
        try:
            strata = strata.sort_values()
        except TypeError:
            strata = pd.Index(sorted(strata, key=str), dtype=object)
    stratum = np.append(strata.astype(object).get_indexer(labels), -1)[codes]
    if (stratum < 0).any():
        return np.where(stratum < 0, len(strata), stratum), pd.Index([*strata, UNKNOWN])
    return stratum, strata.infer_objects()


def _usual_labels(by: str, rows: dict[object, int]) -> dict[str, str]:
    """Text labels merged as a project merges them, but each under a spelling that the caller used."""
    texts = {text: count for text, count in rows.items() if isinstance(text, str)}
    names = region_names(texts) if by == "region" else spellings(texts, keep_none=True)
    usual = {names.get(text): text.strip() for text in reversed(by_preference(texts))}
    return {text: usual[name] for text, name in names.items()}


@dataclass(frozen=True)
class Grid:
    """The strata and days that counts are added into."""

    strata: int
    first_day: date
    days: int

    def day(self, dates: Dates) -> Ints:
        return (dates - np.datetime64(self.first_day)).astype(np.int64)

    def add_up(self, stratum: Ints, day: Ints, amounts: Floats) -> Floats:
        totals = np.bincount(stratum * self.days + day, amounts, self.strata * self.days)
        return totals.astype(np.float64, copy=False).reshape(self.strata, self.days)


def make_grid(strata: pd.Index | None, first: np.datetime64, last: np.datetime64) -> Grid:
    size, days = 1 if strata is None else len(strata), int((last - first).astype(np.int64)) + 1
    if days > _MOST_DAYS:
        raise InputError("The dates span over 100 years. Blank those that are mistyped or stand for unknown.")
    if size * days > _MOST_CELLS:
        raise InputError(f"`by` gives {size:,} strata over {days:,} days. Choose a column with fewer values.")
    return Grid(size, date.fromisoformat(str(first)), days)


def rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
