"""Whether a line list's id really names one person, since rows that share it become one case."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.outcomes import has_word
from cfrwarehouse.domain.person_ids import AGE_SLACK, SEX_COLUMN, some_are_strangers
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.feeds.parse.header import Header

_SAMPLE_ROWS = 200_000
_SITE = "site|hospital|facility|cent(re|er)|clinic|lab|district|county|country|state$|province|org ?unit|redcap data"


class IdUse(NamedTuple):
    """Counts over a sample of the ids, with all the rows of each."""

    rows: int
    ids: int
    repeated: int  # ids on more than one row
    shared: int  # those whose rows seem to be different people
    site: str | None  # a column that tells nearly all those people apart

    @property
    def some_shared(self) -> bool:
        return some_are_strangers(self.shared, self.repeated)

    @property
    def widely_shared(self) -> bool:
        """More than typing errors in age or sex could explain."""
        return self.shared >= 2 and self.shared > 0.25 * self.repeated and self.shared > 0.02 * self.ids


def id_use(db: DuckDBPyConnection, rows: str, header: Header, size: int) -> IdUse:
    """Rows are different people if their sex differs, or their ages differ by more than time explains.

    With neither column, they are taken to be if the id is a number, such as 17 or P017, that recurs at different sites.
    """
    extras = {header.names[place]: f"extras[{n}]" for n, place in enumerate(header.extras.values(), 1)}
    sites = {name: sql for name, sql in extras.items() if has_word(_SITE, name)}
    sites |= {header.name(field): field for field in ("region",) if field in header.fields}
    differ = [f"min({sql}) <> max({sql})" for name, sql in extras.items() if has_word(SEX_COLUMN, name)]
    if "age" in header.fields:
        differ.append(
            f"max(age_from) - min(age_to) > {AGE_SLACK} + (max(specimen_date) - min(specimen_date)) // 365"
        )
    apart = [f"count(distinct {sql}) > 1" for sql in sites.values()]
    differ = differ or [f"regexp_full_match(person_id, '\\D{{0,8}}\\d{{1,4}}') and {test}" for test in apart]
    [(total, ids, repeated, shared, *by_site)] = db.execute(f"""
        with people as (
            select count(*) as n, {" or ".join(differ) or "false"} as shared, [{", ".join(apart)}]::boolean[] as apart
            from ({rows})
            where person_id is not null and hash(person_id) % {size // _SAMPLE_ROWS + 1} = 0
            group by person_id
        )
        select
            coalesce(sum(n), 0), count(*), count(*) filter (n > 1), count(*) filter (n > 1 and shared)
            {"".join(f", count(*) filter (shared and apart[{n + 1}])" for n in range(len(apart)))}
        from people
    """).fetchall()
    site = next((name for name, count in zip(sites, by_site, strict=True) if count >= 0.95 * shared), None)
    return IdUse(total, ids, repeated, shared, site)


def shared_id_message(use: IdUse, header: Header, section: str) -> str:
    return (
        f"{use.shared / use.repeated:.0%} of the values that repeat in {quoted(header.name('person_id'))} seem to be "
        "different people, by their age, sex or site, yet rows with one id are one case. If ids restart at each site, "
        f"set id_within = {quoted(use.site or 'COLUMN')} under {section}. If the column does not name a person, "
        "set columns = { person_id = [] } there."
    )


def vet_vague_id(db: DuckDBPyConnection, rows: str, header: Header, size: int, section: str) -> bool:
    """Whether to use an id that has a name such as `id` or `case_no`. Warns or refuses where it is in doubt."""
    use, name = id_use(db, rows, header, size), quoted(header.name("person_id"))
    if header.vagueness["person_id"] > 1 and (use.widely_shared or use.rows > 3 * use.ids):
        header.warnings.append(
            f"{name} does not seem to name one person, so every row "
            f"counts as a case. If it does, give --column person_id={name}, with id_within under {section} if it "
            "restarts at each site."
        )
        return False
    if use.widely_shared:
        raise InputError(
            f"{shared_id_message(use, header, section)} To use it as it is, give --column person_id={name}."
        )
    if use.some_shared:
        header.warnings.append(shared_id_message(use, header, section))
    return True
