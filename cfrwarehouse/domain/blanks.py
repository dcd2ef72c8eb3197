"""How files and people write that there is no value, in lower case."""

# R, Stata, SAS, SQL and spreadsheets.
EMPTY = (
    *("", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "nat", "null", "(null)", "<null>", "#null!", "\\n"),
    *(".", "..", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "(blank)"),
)
# There is a value, but we lack it.
UNKNOWN = ("unknown", "not known", "unk", "missing", "not recorded", "not stated", "not available", "?")

# A stand-in for a missing id must not make strangers one person.
ONLY_MARKS = "[-.?]+"  # a pattern, for both Python and DuckDB
DUMMY_IDS = ("0000000000", "9999999999")  # written for a missing NHS number
NO_ID = (
    *DUMMY_IDS,
    "#na",
    "none",
    "nil",
    "tbc",
    "pending",
    "anon",
    "anonymous",
    "withheld",
    "redacted",
    "not provided",
)
