"""The rows that cannot be used whole: finding them, accounting for them, and refusing a file with too many."""

from dataclasses import dataclass, field
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from cfrwarehouse.domain.dates import means_no_date
from cfrwarehouse.domain.notes import Note
from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.parse.cells import NOTE, NOTE_LABEL, TOTAL, plural, quoted, safe_to_show, trimmed_sql
from cfrwarehouse.feeds.parse.column_parser import TOTALS_ROW, ColumnParser
from cfrwarehouse.feeds.parse.header import Header
from cfrwarehouse.feeds.parse.profile import TableProfile
from cfrwarehouse.feeds.parse.suggestions import could_be, sample_rows
from cfrwarehouse.warehouse.database import literal

# These are part of a file's layout, so they are not among its rows at all.
_LAYOUT = ("blank row", "footnote", "repeated header")
_OTHER_HEADER = "other header"
NOT_SELECTED = "not selected by where"


class Skipped(NamedTuple):
    """A row of raw.skipped."""

    reason: str
    rows: int
    cases: float | None = None
    deaths: float | None = None


@dataclass
class LoadReport:
    rows: int
    usable: str  # SQL that is true for the rows to keep
    rejected: str | None = None  # SQL for the rows of raw.rejected
    problem_rows: str | None = None  # a table with each such row's line, reason and snapshot
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    findings: list[Note] = field(default_factory=list)  # warnings that each vintage of the snapshot repeats

    @property
    def used(self) -> int:
        return self.rows - sum(skipped.rows for skipped in self.skipped)


class _ReasonGroup(NamedTuple):
    reason: str
    left_out: bool
    rows: int
    cases: float | None
    deaths: float | None
    first: list[tuple[int, str | None]]  # lines and values

    def __str__(self) -> str:
        places = [f"{n:,} ({quoted(v)})" if v and safe_to_show(v) else f"{n:,}" for n, v in self.first]
        more = " and others" if self.rows > len(places) else ""
        lines = "line" if self.rows == 1 else "lines"
        return f"{plural(self.rows, 'row')} with {self.reason}, at {lines} {', '.join(places)}{more}"


def reject_rows(
    db: DuckDBPyConnection, profile: TableProfile, parser: ColumnParser, row: dict[str, str], table: str
) -> LoadReport:
    """Only a file with problems is read again for this. The rows that have them go in the temporary `table`."""
    fatal = " or ".join(problem.test for problem in parser.problems if not problem.if_kept) or "false"
    report = LoadReport(profile.rows, f"flaw is null and {profile.selected} and not ({fatal})")
    if profile.unselected:
        report.skipped.append(Skipped(NOT_SELECTED, profile.unselected))
        report.notes.append(
            f"Skipped {plural(profile.unselected, 'row')} that --where does not select, "
            f"which leaves {profile.rows - profile.unselected:,}."
        )
    if not parser.problems and not profile.flawed:
        return report
    db.execute(f"create temp table {table} as {_problem_rows(profile, parser, row)}")
    report.problem_rows = table
    by_reason = db.execute(f"""
        select reason, bool_or(left_out), count(*), sum(cases), sum(deaths), min_by((line, value), line, 3)
        from {table} group by reason order by min(line)
    """)
    groups = [_ReasonGroup(*group) for group in by_reason.fetchall()]
    unusable = []
    for group in groups:
        if group.reason == _OTHER_HEADER:
            raise InputError(
                f"line {group.first[0][0]:,} starts another table, whose columns differ from the first's. "
                "Give each table a file of its own, or put them under one header."
            )
        if group.reason in _LAYOUT:
            report.rows -= group.rows
            report.notes.append(f"Skipped {plural(group.rows, group.reason)}.")
        elif group.reason == TOTALS_ROW:
            report.skipped.append(Skipped(group.reason, group.rows))
            report.notes.append(f"Skipped {plural(group.rows, 'totals row')}.")
        elif group.left_out:
            unusable.append(group)
            report.skipped.append(Skipped(group.reason, group.rows, group.cases, group.deaths))
            report.warnings.append(f"left out {group}.")
    _check_share(unusable, report.rows - profile.unselected, parser)
    for problem in parser.problems:
        for group in (group for group in groups if problem.if_kept and group.reason == problem.reason):
            if problem.column is not parser.values.get("beds"):  # No estimate uses the beds.
                _check_share([group], problem.out_of, parser)
            report.warnings.append(f"kept {group}; {problem.if_kept}.")
    if unusable:
        reasons = ", ".join(literal(group.reason) for group in unusable)
        report.rejected = f"select line, reason, content from {table} where reason in ({reasons}) order by 1"
    return report


def _problem_rows(profile: TableProfile, parser: ColumnParser, row: dict[str, str]) -> str:
    problems = sorted(parser.problems, key=lambda problem: problem.if_kept is not None)
    cells = ", ".join(
        f"lower({trimmed_sql(f'c{place}')})"
        for place in range(len(parser.header.names) - parser.header.joined)
    )
    cases, deaths = _weights(row)
    # Each test is long and slow to plan, so it becomes a column, and is not repeated wherever it is needed.
    tests = "".join(f", {problem.test} as problem_{n}" for n, problem in enumerate(problems))
    fatal = " or ".join(f"problem_{n}" for n, p in enumerate(problems) if not p.if_kept) or "false"
    # Materialised, or DuckDB would work out all the columns of every row before the filter.
    return f"""
        with faulty as materialized (
            select * from ({profile.table.numbered})
            where flaw is not null or ({profile.selected} and ({" or ".join(f.test for f in problems) or "false"}))
        )
        select
            line,
            {row.get("snapshot", "null")} as snapshot,
            flaw is not null or {fatal} as left_out,
            list_filter([{cells}], lambda cell: cell <> '') as filled,
            coalesce(
                flaw,
                case when left_out then {_layout(parser)} end,
                {_first([literal(problem.reason) for problem in problems])}
            ) as reason,
            case when flaw is null then {_first([problem.column.cell for problem in problems])} end as value,
            case when flaw is null then {_content(parser.header)} else c0 end as content,
            case when flaw is null then {cases} end::double as cases,
            case when flaw is null then {deaths} end::double as deaths
        from (select * {tests} from faulty)
    """


def _first(results: list[str]) -> str:
    """SQL for the result that goes with a row's first problem."""
    whens = " ".join(f"when problem_{n} then {result}" for n, result in enumerate(results))
    return f"case {whens} end" if results else "null::varchar"


def _layout(parser: ColumnParser) -> str:
    """SQL that recognises an unusable row as layout: a blank row, header, total or footnote."""
    header = parser.header
    names = _lower_list(header.names[: len(header.names) - header.joined])
    # A label such as "hospital" can equal a column's name by chance. A date, number or id cannot.
    typed = [f.name for f in parser.schema.columns if f.kind != "label" and f.name in header.fields]
    typed_names = _lower_list([header.name(name) for name in typed])
    return f"""case
        when len(filled) = 0 or regexp_full_match(array_to_string(filled, ''), '[-=_+ ]*') then 'blank row'
        when list_transform(filled, lambda cell: regexp_replace(cell, '\\s+', ' ', 'g')) = {names}
            then 'repeated header'
        when len(list_intersect(filled, {names})) > 1 and list_has_any(filled, {typed_names})
            then {literal(_OTHER_HEADER)}
        when len(list_filter(filled[:3], lambda cell: regexp_full_match(cell, {literal(TOTAL)}))) > 0
            then {literal(TOTALS_ROW)}
        when regexp_full_match(filled[1], {literal(NOTE_LABEL)}) then 'footnote'
        when len(filled) = 1 and regexp_full_match(filled[1], {literal(NOTE)}) then 'footnote'
    end"""


def _lower_list(names: list[str]) -> str:
    return f"[{', '.join(f'lower({literal(name)})' for name in names if name)}]"


def _content(header: Header) -> str:
    """The columns that the raw table would have kept, as written."""
    cells = [f"{literal(name)} || '=' || c{place}" for name, place in (header.fields | header.extras).items()]
    return f"concat_ws(', ', {', '.join(cells)})"


def _weights(row: dict[str, str]) -> tuple[str, str]:
    """The cases and deaths that a row stands for."""
    if "death_date" not in row:
        return row.get("cases", "null"), row.get("deaths", "null")
    given = ", ".join(row[field] for field in ("cases", "deaths", "death_date", "death_undated"))
    return f"intermediate.case_weight({row['cases']})", f"intermediate.death_weight({given})"


def _check_share(groups: list[_ReasonGroup], out_of: int, parser: ColumnParser) -> None:
    most = parser.schema.options.max_unusable_share
    rows = sum(group.rows for group in groups)
    # A single bad row never refuses a file.
    if rows <= most * out_of or (rows == 1 < out_of and most > 0):
        return
    places = "".join(f"\n  {group}" for group in groups)
    order = " check date_order," if parser.dates.order and any("date" in g.reason for g in groups) else ""
    raise InputError(
        f"{rows:,} of {plural(out_of, 'row')} cannot be used, which is over {most * 100:g}%:{places}\n"
        f"Correct them,{order} or raise max_unusable_share under {parser.schema.section}.{_fallback_hint(groups, parser)}"
    )


def _fallback_hint(groups: list[_ReasonGroup], parser: ColumnParser) -> str:
    """Name the `fallback` setting, if another column has dates on the rows that lack one."""
    for problem in parser.problems:
        dates = (f for f in parser.schema.columns if f.kind == "date")
        lacking = next((f for f in dates if problem.reason == f"no {f.name.replace('_', ' ')}"), None)
        if lacking and any(group.reason == problem.reason for group in groups):
            sample = sample_rows(parser.db, parser.profile.table.rows, parser.header.names, problem.test)
            filled = {name: sum(not means_no_date(text) for text in cells) for name, cells in sample.items()}
            if others := [name for name in sample if filled[name] and could_be(lacking, name, sample)]:
                other = quoted(max(others, key=filled.__getitem__))
                return f" To take a blank date from another column, set fallback = {{ {lacking.name} = {other} }} there."
    return ""
