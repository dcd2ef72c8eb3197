"""How a case ended, from the words that line lists use, and whether a date is that of a death or of any outcome."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Literal

from cfrwarehouse.domain.blanks import clean, is_blank, is_empty

CaseOutcome = Literal["died", "recovered", "ongoing", "lost", "unknown"]

# Of cases with no known outcome, from which a warning is given. Fewer move the risk by under 2% of itself.
MIN_UNKNOWN_SHARE = 0.02

# A line list's report dates are used only as a pair. Holding back cases but not deaths would bias the risk.
REPORT_DATES = ("report_date", "death_report_date")

OUTCOME_NAMES = (
    "final outcome, patient outcome, case outcome, clinical outcome, health outcome, outcome id, outcome 1, "
    "outcome status, vital status, dsterm, evolucao, evolução, evolucao caso, desenlace, issue finale"
)
OUTCOME_DATE_NAMES = (
    "date of outcome, date outcome, dt outcome, outcome dt, date of final outcome, final outcome date, "
    "date of discharge or death, date of death or discharge, discharge or death date, death or discharge date, "
    "date of discharge death, date of death discharge, date death or discharge, status change date, dsstdtc, "
    "dt evoluca, data da evolucao, data evolucao, fecha de desenlace, date issue, date de l issue"
)

# Patterns for the start of a word, in lower case with no accents. "$" marks the end of a word.
_DIED = (
    "died|dies$|dead$|death|decea|fatal|expired|passed away|doa$|mortality|rip$|killed|non ?surviv|did not survive"
    "|fallec|muert|defunc|difunt|deceso|obito|falec|mort[eoai]?s?$|deces|deced|verstorb|gestorb|tot$|tod$|overled"
    "|overlijd|avlid|dod$|kuol|zgon|zmarl|zemrel|umrti|meghalt|vefat|oldu$|meninggal|namatay|tu vong|умер|смерт"
    "|помер|وفا|متوف|succumb|exitus|dcd$"
)
_RECOVERED = (
    "recover|alive|surviv|living|discharg|cured?$|healed|resolved|released|healthy|well$|improved|convalesc"
    "|recuper|curad|cura$|viv[oa]s?$|alta$|sobreviv|gueri|vivant|retabli|guarit|dimess|genes|geheilt|lebend|lebt$"
    "|entlassen|hersteld|genezen|levend|wyzdrow|ozdrow|iyiles|taburcu|sembuh|hidup|выздоров|жив|одужа|شفا|تعاف"
)
_ONGOING = (
    "active|activ[oa]|ativo|ongoing|on going|still|pending|open$|ill$|sick|unresolved|hospital|in hospital|admitted"
    "|inpatient|icu$|isolat|quarantin|(in|on|under) treatment|critical|severe|moderate|mild|stable|a?symptomatic"
    "|internad|e[mn] trata|en cours|en traitement|malade|leve$|moderado|grave$|ricover|dirawat"
    "|receiving|hospice|(at )?home$|casa$"
)
_LOST = (
    "lost|ltfu?$|lfu$|abscond|escap|default|transfer|referred|migrat|emigrat|moved|left$|lama$|dama$|ama$|withdr"
    "|(.* )?against (medical )?advice|untrace|palliative discharge|perdu|perdid|abandon|evade|traslad|fuga"
)
_UNKNOWN = (
    "unknown|not known|not (yet )?(reported|evaluated|specified|available|recorded)|undetermined|unspecified"
    "|no (data|information)|missing|inconnu|desconoc|desconhec|ignor|sin dato|sem informa|unbekannt|onbekend|sconosc"
)
_NOT = r"(not?|non|nao|nicht|niet|pas|sin|sem)( yet| fully)? ?"
# The first that matches decides, so "not recovered" is no recovery and "discharged dead" is a death.
_RULES: tuple[tuple[str, CaseOutcome], ...] = (
    ("non ?surviv|not surviv|not alive|no sobreviv", "died"),
    (f"{_NOT}({_DIED}|die$)", "recovered"),
    ("unknown (if|whether)|(alive|dead) or (alive|dead)", "unknown"),
    (_DIED, "died"),
    (_LOST, "lost"),
    (_UNKNOWN, "unknown"),
    (f"{_NOT}({_RECOVERED})", "ongoing"),
    (_RECOVERED, "recovered"),
    (_ONGOING, "ongoing"),
)
# Scripts that put no spaces between words.
_UNSPACED: dict[str, CaseOutcome] = {
    **dict.fromkeys(("死亡", "사망", "เสียชีวิต"), "died"),
    **dict.fromkeys(("治愈", "治癒", "出院", "退院", "回復", "康复", "生存", "완치", "퇴원"), "recovered"),
}
_YES = {"y", "yes", "true", "t", "1", "1 0", "si", "sim", "oui", "ja", "checked"}
_NO = {"n", "no", "false", "f", "0", "0 0", "nao", "non", "nein", "nee", "unchecked"}


_CAUSE = (
    "caus(e|es|a|as)$|todesursache|doodsoorzaak|cod$(?! )|died (of|from)$|death reason|reason (for|of) death"
)
# The names of columns that may give a cause of death.
CAUSE_COLUMN = f"{_CAUSE}|outcome|evolu|died|dead|death|deceased"


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Text as lower-case words with no accents: "dateOfDécès" is "date of deces"."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", clean(text)).casefold())
    text = re.sub(r"[\u0300-\u036f]", "", text).translate(str.maketrans("łø", "lo"))
    go_data_prefix = "lng reference data category "  # Go.Data exports its codes with this before them
    return re.sub(r"[\W_]+", " ", text).strip().removeprefix(go_data_prefix)


def has_word(pattern: str, text: str) -> bool:
    """Whether a word in the text starts with the pattern, in which "$" is the end of a word."""
    return bool(re.search(rf"\b({pattern.replace('$', '(?![^ ])')})", words(text)))


def read_outcome(text: str) -> CaseOutcome | None:
    """None for a word that is not known. Codes such as 2 or D never are, since their meanings vary."""
    if is_blank(text):
        return "unknown"
    found = next((outcome for pattern, outcome in _RULES if has_word(pattern, text)), None)
    return found or next((outcome for word, outcome in _UNSPACED.items() if word in text), None)


def read_yes_no(text: str) -> bool | None:
    return True if words(text) in _YES else False if words(text) in _NO else None


def _asks(pattern: str, name: str) -> bool:
    """Whether a column's name is a question of one word, such as "Died?" or death_yn."""
    rest = re.sub(
        r"\b(is|has|did|the|patient|case|person|yn|y n|flag|indicator|status|outcome)\b", "", words(name)
    )
    return len(rest.split()) == 1 and has_word(pattern, rest)


def read_outcomes(
    name: str, texts: Sequence[str], given: Mapping[CaseOutcome, Sequence[str]] | None = None
) -> dict[str, CaseOutcome]:
    """The outcome that each of a column's values stands for. Values that cannot be read are left out.

    `given` holds the user's own words. If the column records nothing but deaths, a blank is someone still alive.
    """

    def key(text: str) -> str:
        return re.sub(r"^(\d+)\.0+$", r"\1", clean(text).casefold())

    own = {key(text): outcome for outcome, listed in (given or {}).items() for text in listed}
    answers = {text: read_yes_no(text) for text in texts}
    # Where 1 and 2 are the codes, 1 need not mean yes.
    yes_no = all(answers[t] is not None or not t.strip().isdigit() for t in texts)
    # The answer that means death: yes to "Died?", and no to "Alive?".
    fatal = (
        True if _asks(f"{_DIED}|die$", name) else False if _asks("alive|surviv(ed|al|or)$", name) else None
    )
    read: dict[str, CaseOutcome] = {}
    for text in texts:
        answer: CaseOutcome | None = None
        if yes_no and fatal is not None and answers[text] is not None:
            answer = "died" if answers[text] == fatal else "recovered"
        if outcome := own.get(key(text)) or answer or read_outcome(text):
            read[text] = outcome
    if (
        len(read) == len(texts)
        and not {"recovered", "ongoing"} & set(read.values())
        and "died" in read.values()
    ):
        read |= {text: "ongoing" for text in texts if is_empty(text) and key(text) not in own}
    return read


def is_outcome_column(name: str, rows: Mapping[str, int]) -> bool:
    """Whether a column under any name holds outcomes, given the rows with each value: nine in ten, and some deaths."""
    if len(rows) > 50 or has_word(
        "caus|place|lugar|mother|pregnan|birth|f[oe]+tal|contact|source|reason|validat|comment|notes?$|remark",
        name,
    ):
        return False
    read = read_outcomes(name, list(rows))
    filled = {text: count for text, count in rows.items() if not is_blank(text)}
    return "died" in read.values() and sum(filled.get(text, 0) for text in read) >= 0.9 * sum(filled.values())


def names_death(name: str) -> bool:
    """Whether a date column's name speaks of death, and of no other way for a case to end."""
    return has_word(f"{_DIED}|def$|sterbe|todes", name) and not names_any_outcome(name)


def names_any_outcome(name: str) -> bool:
    """Whether a date column's name suggests that survivors have a date in it too."""
    ends = (
        "outcome|discharg|recover|exit|evoluc|desenlace|egreso|alta$|sortie|issue$|status|dsstdtc|end$(?! of life)"
        "|last (seen|contact|visit|known)|follow ?up|fu$|censor|clos(ed|ure|ing)|resol|remov|releas|fin$|cierre|encerra"
    )
    return has_word(ends, name) and not re.search(r"^outcome.*date of death|death outcome", words(name))


def survivors_by(name: str, read: Mapping[str, CaseOutcome]) -> list[str]:
    """The outcomes under which a date in the column of this name casts doubt on its being a date of death.

    Someone lost or still ill may have died since, so they count only if the name does not speak of death.
    """
    alive = ("recovered",) if names_death(name) else ("recovered", "ongoing", "lost")
    return [text for text, outcome in read.items() if outcome in alive and not is_blank(text)]


def dates_any_outcome(name: str, survivors: int, dated_survivors: int) -> bool:
    """Whether a column given as the date of death is really the date of any outcome.

    It is if survivors have dates in it and its name is not about death alone. Whatever its name, it is if most
    survivors have one: a few could have died after they recovered, but not most.
    """
    if names_death(name):
        return dated_survivors >= 5 and 2 * dated_survivors > survivors
    return dated_survivors > 0 or names_any_outcome(name)


def only_deaths(cases: float, deaths: float) -> bool:
    """Whether a line list seems to hold only the people who died."""
    return cases >= 10 and deaths >= 0.98 * cases


def lost_values(name: str, texts: Iterable[str]) -> list[str]:
    """The values by which a column other than the outcome says that someone was lost to follow-up."""
    lost = "los[st] to follow|ltfu$|perdue? de vue"
    asks = has_word(lost, name)
    return [text for text in texts if has_word(lost, text) or (asks and read_yes_no(text))]


def not_cases(name: str, rows: Mapping[str, int]) -> int:
    """How many rows a column says are no case, given the rows with each value.

    "Discarded" says so in any column. "Negative" does only as a result, as the case's status or beside
    "confirmed", and not as an HIV status.
    """
    discarded = (
        "discard|not? a case|not case$|not meet(ing)? (the )?case"
        "|non ?case$|no case$|non cas$|pas un cas|no caso$|descartad|ruled out|denotified"
        "|de notified|ecarte|verworfen"
    )
    negative = (
        "neg(ativ[eoa]?|atif)?|(sars cov 2|covid( 19)?|pcr|lab|test|suspect(ed)?) negative"
        "|(not?|non|nao) ?detect[a-z]+|void"
        "|invalid|inconclusive|indeterminate|excluded|rejected|cancell?ed|cancelado|duplicate|deleted|not confirmed"
    )
    of_the_case = r"(case|current|final|test|lab|epi|record|covid( 19)?|infection|confirmation)"
    by_name = has_word("result|classif|clasif|ergebnis", name) or re.fullmatch(
        rf"({of_the_case} ?)*(status|state|estado|statut|type|def|definition|diagnosis|pcr|lab|test|outcome)",
        words(name),
    )
    about_the_case = by_name or any(words(text).startswith("confirm") for text in rows)
    return sum(
        count
        for text, count in rows.items()
        if has_word(discarded, text) or (about_the_case and re.fullmatch(negative, words(text)))
    )


def other_causes(name: str, deaths: Mapping[str, float]) -> float:
    """How many deaths a column puts down to something other than the disease, given the deaths under each value."""
    deaths = {text: count for text, count in deaths.items() if read_outcome(text) != "unknown" and count}
    other = r"(other|another|otras?|outras?|autres?) caus|unrelated|not related|(non?|not) ?covid|not due|incidental"
    total = sum(count for text, count in deaths.items() if has_word(other, text))
    if not has_word(f"{_CAUSE}|covid|due$|related|attribut", name):
        return total
    coded = any(words(text).isdigit() and read_yes_no(text) is None for text in deaths)  # 1 need not be yes
    coded = coded or (has_word(_CAUSE, name) and any(words(text).isdigit() for text in deaths))
    if not coded and (answers := [text for text in deaths if read_yes_no(text) is not None]):
        # In "Death due to illness?" no is another cause; in "Other cause of death?" yes is.
        return sum(deaths[text] for text in answers if read_yes_no(text) == has_word(other, name))
    if not has_word(_CAUSE, name):
        return total
    covid = sum(
        n
        for text, n in deaths.items()
        if has_word("covid|corona|sars|u07", text) and not has_word(other, text)
    )
    disease = covid or max(
        (n for text, n in deaths.items() if not has_word(f"{other}|other$", text)), default=0
    )
    return sum(deaths.values()) - disease


def follow_up_days(window: int | None, reporting_lag_days: int) -> int:
    """The days after a test by which an unknown outcome is taken as lost. With no window, it waits 60."""
    return (window or 60) + reporting_lag_days
