"""What the public is told of a run's warnings: fixed words, since a warning may quote a count, a date or a file."""

from collections.abc import Sequence

DEATHS_STOP = "stop abruptly"

# A phrase that marks a kind of warning, and what is said in its place.
_CAUTIONS = {
    DEATHS_STOP: f"A source's deaths {DEATHS_STOP} before its data do, so its latest estimates may be too low.",
    "Deaths begin on": "A source's deaths begin well after its cases do, so its early and overall estimates may "
    "be too low.",
    "mid-epidemic": "The data seem to open in mid-epidemic, so early and overall estimates are too high.",
    "no usable date": "Some deaths have no usable date. Their cases count but they do not, which lowers the risk.",
    "gives no ages": "The line list gives no ages, so cases of every age are counted.",
    "age bands do not fit": "The line list's age bands do not fit within the chosen ones, so its own are used.",
    "One person id": "Different people may share one id in the line list, and so have been counted as one case.",
    "A gamma fits": "The fitted delay from test to death describes these deaths poorly, which adds to the error "
    "of every method but the cohort one.",
    "same strata": "Cases and deaths are not given for the same groups, so their totals may not be comparable.",
}


def cautions(notes: Sequence[str]) -> tuple[str, ...]:
    return tuple(caution for phrase, caution in _CAUTIONS.items() if any(phrase in note for note in notes))
