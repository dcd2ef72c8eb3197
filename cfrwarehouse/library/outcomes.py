"""A DataFrame's deaths, from a date of death or from an outcome and its date, and what other columns say of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cfrwarehouse.domain.blanks import is_empty
from cfrwarehouse.domain.counts import Dates, Flags, Floats
from cfrwarehouse.domain.outcomes import (
    CAUSE_COLUMN,
    OUTCOME_DATE_NAMES,
    OUTCOME_NAMES,
    dates_any_outcome,
    has_word,
    is_outcome_column,
    lost_values,
    not_cases,
    other_causes,
    read_outcomes,
    words,
)
from cfrwarehouse.domain.person_ids import named_like_an_id, repeats_like_an_id
from cfrwarehouse.errors import InputError
from cfrwarehouse.library.columns import column, has_column, rows
from cfrwarehouse.library.dates import read_dates

_SAMPLE_ROWS = 5000
_RECODE = 'Recode them first, as in data["outcome"].map({1: "recovered", 2: "died"}).'


class CaseDates(NamedTuple):
    tested: Dates
    died: Dates
    undated: Flags  # died, but with no usable date
    lost: Flags  # lost to follow-up, or with an unknown outcome
    notes: list[str]


def read_case_dates(data: pd.DataFrame) -> CaseDates:
    outcome_name = _find(data, ["outcome", *OUTCOME_NAMES.split(", ")]) or next(
        (name for name, values in _labels(data) if name != "deaths" and is_outcome_column(name, values)), None
    )
    ended_name = _find(data, ["outcome date", *OUTCOME_DATE_NAMES.split(", ")]) if outcome_name else None
    has_own = has_column(data, "death_date") or not ended_name
    dates = column(data, "death_date" if has_own else str(ended_name))
    (tested, _), (died, undated) = read_dates(column(data, "specimen_date"), dates)
    if not outcome_name:
        return CaseDates(tested, died, undated, np.zeros(len(data), np.bool_), [])

    codes, values = pd.factorize(column(data, outcome_name), use_na_sentinel=False)
    texts = ["" if pd.isna(value) else str(value) for value in values]
    read = read_outcomes(outcome_name, texts)
    if has_own and not has_word("outcome", outcome_name):  # It may be filled in for some people only.
        read |= {text: "ongoing" for text in texts if is_empty(text)}

    def are(*outcomes: str | None) -> Flags:
        return np.array([read.get(text) in outcomes for text in texts])[codes]

    fatal, survived, unread, notes = are("died"), are("recovered"), are(None), []
    dated = int((survived & ~np.isnat(died)).sum())
    if not has_own or dates_any_outcome("death_date", int(survived.sum()), dated):
        if unread.sum() > (max(1, 0.05 * (fatal | unread).sum()) if fatal.any() else 0):
            raise InputError(
                f'"{outcome_name}" cannot be read in {rows(unread.sum())}, and some may be deaths. {_RECODE}'
            )
        if has_own:
            notes.append(
                f'"death_date" has a date for most survivors, so it is read as the date of any outcome, and as a '
                f'death\'s only where "{outcome_name}" is death. To confirm that, rename it "outcome_date".'
            )
        died[~fatal], undated = np.datetime64("NaT"), fatal
    else:
        if dated:
            notes.append(
                f'"{outcome_name}" says survived in {rows(dated)} with a death date. They count as deaths.'
            )
        if ended_name and (missing := fatal & np.isnat(died)).any():
            died[missing] = read_dates(column(data, "specimen_date"), column(data, ended_name))[1][0][missing]
    if not fatal.any() and unread.mean() > 0.1:  # It holds something else, such as a test's result.
        return CaseDates(tested, died, undated, np.zeros(len(data), np.bool_), notes)
    if unread.any():
        notes.append(f'"{outcome_name}" cannot be read in {rows(unread.sum())}, taken as unknown. {_RECODE}')
    undated = (undated | fatal) & np.isnat(died)
    return CaseDates(tested, died, undated, are("lost", "unknown", None) & np.isnat(died) & ~undated, notes)


def _find(data: pd.DataFrame, names: list[str]) -> str | None:
    found = {words(name): name for name in data.columns if isinstance(name, str)}
    return next((found[name] for name in names if name in found), None)


def _sample(data: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Evenly spaced rows of each column that holds text, numbers or flags."""
    for name in data.columns.drop_duplicates(keep=False):
        if isinstance(name, str) and data[name].dtype.kind not in "mM":
            yield name, data[name].iloc[:: len(data) // _SAMPLE_ROWS + 1]


def _counted(values: pd.Series) -> dict[str, int]:
    return values.astype(str).where(values.notna()).value_counts().head(500).to_dict()  # type: ignore[return-value]


def _labels(data: pd.DataFrame) -> Iterator[tuple[str, dict[str, int]]]:
    """The columns with few values, and the sampled rows that have each."""
    return ((name, found) for name, values in _sample(data) if len(found := _counted(values)) <= 50)


def other_column_notes(data: pd.DataFrame, deaths: Floats, alive: Flags) -> Iterator[str]:
    """Warnings from columns that the estimate does not use.

    `deaths` has those that each row adds to it, and `alive` the rows that are taken to be known survivors.
    """
    for name, values in _labels(data):
        likely = not_cases(name, values) or has_word("stat|result|class", name)
        if likely and (found := not_cases(name, _counted(data[name]))):
            yield f'"{name}" is negative, discarded or void in {rows(found)}, but each counts as a case. Drop them.'
        if (lost := lost_values(name, values)) and (
            found := (data[name].astype(str).isin(lost) & alive).sum()
        ):
            yield f'"{name}" says lost to follow-up in {rows(found)}, which count as survivors and lower the risk.'
    for name, sampled in _sample(data):
        if has_word(CAUSE_COLUMN, name):
            by_cause = (
                pd.Series(deaths[deaths > 0]).groupby(data[name][deaths > 0].to_numpy(), sort=False).sum()
            )
            if other := other_causes(
                name, {str(text): count for text, count in by_cause.nlargest(1000).items()}
            ):
                yield f'"{name}" gives another cause for {other:,.0f} of the deaths, but a death from any cause counts.'
        if (
            not has_column(data, "person_id")
            and named_like_an_id(name)
            and 3 * sampled.nunique() > len(sampled)
        ):
            filled, different = int(data[name].count()), data[name].nunique()
            if repeats_like_an_id(filled, different):
                yield (
                    f'"{name}" repeats in {rows(filled - different)}, each a new case. If it names a person, '
                    'rename it "person_id".'
                )
