"""How files and people write that there is no value, in lower case."""

import re
import unicodedata

# R, Stata, SAS, SQL and spreadsheets.
EMPTY = (
    *("", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "nat", "null", "(null)", "<null>", "#null!", "\\n"),
    *(".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "(blank)"),
)
# A value exists, but was not recorded.
UNKNOWN = ("unknown", "not known", "unk", "missing", "not recorded", "not stated", "not available", "?")

# A spreadsheet's failed formulas. As dates and counts they are unreadable; as labels and ids they are blank.
ERRORS = ("#ref!", "#value!", "#div/0!", "#name?", "#num!", "#spill!", "#calc!", "#uncalculated!")

# Placeholders for a missing id. Taken as ids, they would merge different people.
DUMMY_IDS = (("000", "000", "0000"), ("999", "999", "9999"))  # a missing NHS number, in its three groups
_NO_ID = ("#na", "none", "nil", "tbc", "pending", "anon", "anonymous", "withheld", "redacted", "not provided")

# These patterns are run by both Python and DuckDB, on trimmed text in lower case.
NO_VALUE = "|".join(map(re.escape, (*EMPTY, *UNKNOWN)))
_DUMMIES = ["[ -]?".join(groups) + r"(?:\.0+)?" for groups in DUMMY_IDS]
NO_ID = "|".join([NO_VALUE, *map(re.escape, (*ERRORS, *_NO_ID)), "[-.?]+", *_DUMMIES])


def clean(text: str) -> str:
    """Text with plain characters and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "").split())


def is_empty(text: str) -> bool:
    return clean(text).lower() in (*EMPTY, "none")


def is_unknown(text: str) -> bool:
    return clean(text).lower() in UNKNOWN


def is_blank(text: str) -> bool:
    return is_empty(text) or is_unknown(text)
