"""Which columns may name a person, and when one id seems to stand for several people."""

from cfrwarehouse.domain.outcomes import has_word, words

SEX_COLUMN = "sex[eo]?$|gender|genero|geschlecht"
AGE_SLACK = 2  # years by which one person's recorded ages may differ, beyond the time between their tests

_ID = "[a-z]{0,8}id$|identif|no$|nr$|num|code$|codigo|ref$|reference|key$"
_NOT_A_PERSON = (
    "famil|house|contact|infector|source|parent|mother|index|outbreak|cluster|home|location|address|post|zip|phone"
    "|area|lsoa|msoa|covid|valid|date|day"
)


def named_like_an_id(name: str) -> bool:
    """Whether a column's name could be that of a person's id. Only its values can say whether it is one."""
    bare = words(name) in ("case", "patient", "person", "resident", "subject", "caso", "paciente", "cas")
    return bare or (has_word(_ID, name) and not has_word(_NOT_A_PERSON, name))


def repeats_like_an_id(rows: int, values: int) -> bool:
    """Whether a column's values are too many to be groups, yet repeat often enough to change a risk."""
    return 2 * values >= rows and rows - values >= max(3, 0.01 * rows)


def some_are_strangers(shared: int, repeated: int) -> bool:
    """Whether too many of the ids that repeat are `shared` by rows of different age or sex."""
    return shared >= 3 and shared > 0.1 * repeated
