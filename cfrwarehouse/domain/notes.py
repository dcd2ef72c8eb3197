"""Warnings as values. Programs act on a note's code; its text is for the analyst, and may be reworded."""

from enum import StrEnum, auto
from typing import NamedTuple


class Code(StrEnum):
    """The kinds of warning. Vintages store these names, so none is ever renamed or removed.

    bulletin/disclosure/public_notes.py gives each one its public wording, or marks it as internal.
    """

    # Any source
    DEATHS_BEGIN_LATE = auto()
    DEATHS_STOP_EARLY = auto()
    BACKLOG = auto()
    SOURCE_UNUSED = auto()
    POOR_DELAY_FIT = auto()
    UNCORRECTED_FOR_LATE_REPORTS = auto()

    # Line lists
    NO_AGES = auto()
    SOURCE_AGE_BANDS = auto()
    SEVERAL_SNAPSHOTS = auto()
    SHARED_PERSON_ID = auto()
    UNDATED_DEATHS = auto()
    NO_CASE_LINKED = auto()
    EMPTY_DIMENSION = auto()
    FEW_CASES_LINKED = auto()
    UNKNOWN_OUTCOMES = auto()
    UNKNOWN_OUTCOMES_EXCLUDED = auto()

    # Line lists, found as they are loaded
    NOT_CASES = auto()
    BLANK_WEIGHTS = auto()
    TOTALS_AMONG_ROWS = auto()
    UNUSED_PERSON_ID = auto()
    UNREAD_OUTCOMES = auto()
    UNREAD_AGE_UNITS = auto()
    OUTCOME_DATES_AS_DEATHS = auto()
    SURVIVORS_WITH_DEATH_DATES = auto()
    OTHER_CAUSES_OF_DEATH = auto()
    ONLY_DEATHS = auto()
    DEATHS_AFTER_WINDOW = auto()
    FALLBACK_DATES = auto()

    # Notifications
    NOTIFICATIONS_BEGIN_LATE = auto()
    NOTIFICATIONS_UNLINKED = auto()
    NOTIFICATIONS_REPEATED = auto()
    NOTIFICATIONS_CUMULATIVE = auto()

    # Series
    OPENS_MID_EPIDEMIC = auto()
    SERIES_CUT_SHORT = auto()
    TOTAL_SLIPPED = auto()
    TOTAL_REVISED = auto()
    DEATHS_DATED_BY_CASE = auto()
    WEEKS_DIFFER = auto()
    COUNTS_NOT_DAILY = auto()
    SERIES_STRATA_DIFFER = auto()
    SERIES_USES_FITTED_DELAY = auto()


class Note(NamedTuple):
    """One warning."""

    code: Code
    text: str

    def __str__(self) -> str:
        return self.text
