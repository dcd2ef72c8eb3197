"""What the public is told of a run's warnings: fixed words, since a warning may quote a count, a date or a file."""

from collections.abc import Sequence

from cfrwarehouse.domain.notes import Code, Note

PUBLIC_WORDING = {
    Code.DEATHS_STOP_EARLY: "A source's deaths stop abruptly before its data do, so its latest estimates may be "
    "too low.",
    Code.DEATHS_BEGIN_LATE: "A source's deaths begin well after its cases do, so its early and overall estimates "
    "may be too low.",
    Code.OPENS_MID_EPIDEMIC: "The data seem to open in mid-epidemic, so early and overall estimates are too high.",
    Code.UNDATED_DEATHS: "Some deaths have no usable date. Their cases count but they do not, which lowers the "
    "risk.",
    Code.NO_AGES: "The line list gives no ages, so cases of every age are counted.",
    Code.SOURCE_AGE_BANDS: "The line list's age bands do not fit within the chosen ones, so its own are used.",
    Code.SHARED_PERSON_ID: "Different people may share one id in the line list, and so have been counted as one "
    "case.",
    Code.UNUSED_PERSON_ID: "Some people may have several rows in the line list, and so have been counted more than "
    "once.",
    Code.NOT_CASES: "The line list seems to include people who were found not to be cases, which distorts the risk.",
    Code.BLANK_WEIGHTS: "Some rows of the line list give no number of cases, and each is counted as one.",
    Code.TOTALS_AMONG_ROWS: "Some rows may be totals of others, so that some people are counted twice.",
    Code.UNREAD_OUTCOMES: "Some outcomes in the line list could not be read. If any are deaths, the risk is too low.",
    Code.UNREAD_AGE_UNITS: "The unit of some ages could not be read, so some infants may be counted as adults.",
    Code.OUTCOME_DATES_AS_DEATHS: "Some dates that are counted as deaths may be those of recoveries, which would make "
    "the risk too high.",
    Code.SURVIVORS_WITH_DEATH_DATES: "Some people are recorded both as having survived and as having died. They are "
    "counted as deaths.",
    Code.OTHER_CAUSES_OF_DEATH: "Deaths from any cause are counted, and the line list puts some down to other causes.",
    Code.ONLY_DEATHS: "The line list seems to hold only people who died, so the risk is far too high.",
    Code.FALLBACK_DATES: "Some records lack their usual date, and are dated by another, such as the day of their "
    "report.",
    Code.FEW_CASES_LINKED: "Under half of the cases are linked to a care home, so the total is mostly of other "
    "people.",
    Code.UNKNOWN_OUTCOMES: "Some cases have no known outcome. They count as survivors, which lowers the risk.",
    Code.UNKNOWN_OUTCOMES_EXCLUDED: "Cases with no known outcome are left out. The latest cases are still being "
    "followed up, so their number is reduced by the share that is expected to be left out.",
    Code.POOR_DELAY_FIT: "The fitted delay from test to death describes these deaths poorly, which adds to the "
    "error of every method but the cohort one.",
    Code.SERIES_STRATA_DIFFER: "Cases and deaths are not given for the same groups, so their totals may not be "
    "comparable.",
    Code.SEVERAL_SNAPSHOTS: "The line list seems to hold several versions of itself, so people may be counted more "
    "than once.",
    Code.TOTAL_REVISED: "The publisher revised a running total down, so earlier counts have been lowered in "
    "proportion.",
    Code.DEATHS_DATED_BY_CASE: "Deaths seem to be dated by their case's test, not by the day of death. If so, the "
    "risk is too high while cases rise, and too low while they fall.",
    Code.WEEKS_DIFFER: "The source's weeks end on a different day from these, so each week's figures mix two of "
    "its weeks.",
    Code.NOTIFICATIONS_BEGIN_LATE: "Notifications begin well after the cases do, so their early and overall "
    "figures are too low.",
    Code.NOTIFICATIONS_REPEATED: "Some notifications seem to be in the data twice, so their estimates may be too "
    "high.",
    Code.NOTIFICATIONS_CUMULATIVE: "The notifications seem to be running totals, so their estimates may be far too "
    "high.",
    Code.NOTIFICATIONS_UNLINKED: "Notified deaths are linked to a care home less often than cases are, so their "
    "estimates for each group are too low. The total is not affected.",
}

# These bias no published figure, or the edition already shows the same fact.
INTERNAL = {
    Code.SOURCE_UNUSED,
    Code.EMPTY_DIMENSION,
    Code.DEATHS_AFTER_WINDOW,  # the window is part of the definition, which the edition gives
    Code.SERIES_USES_FITTED_DELAY,
    Code.TOTAL_SLIPPED,
    Code.COUNTS_NOT_DAILY,  # raised at load alone
    Code.BACKLOG,  # it holds a count; the edition words backlogs from its own controlled counts
    Code.NO_CASE_LINKED,  # Data quality gives the share linked
    Code.SERIES_CUT_SHORT,  # the heading gives each source's last day
    Code.UNCORRECTED_FOR_LATE_REPORTS,  # said beside the smooth estimate
}


def public_notes(notes: Sequence[Note]) -> tuple[Note, ...]:
    """One note for each code that the public is told of."""
    codes = {note.code for note in notes}
    return tuple(Note(code, text) for code, text in PUBLIC_WORDING.items() if code in codes)
