"""The sql command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cfrwarehouse.cli.options import FormatOption, OutputOption, open_project
from cfrwarehouse.cli.tables import draft_of, show
from cfrwarehouse.errors import InputError


def sql(
    context: typer.Context,
    query: Annotated[
        str | None, typer.Argument(metavar="QUERY", help="SQL, a .sql file, or - for standard input.")
    ] = None,
    private: Annotated[
        bool, typer.Option("--private", help="Ask the warehouse, whose rows are people.")
    ] = False,
    form: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Query the results, read-only. With no query, list the tables."""
    from cfrwarehouse.project.query import run_query

    project, text = open_project(context), _query_text(query)
    with (
        draft_of(output, private=private) as draft,
        project.reader(private=private) as db,
        run_query(db, text, output=draft if draft and draft.suffix.lower() == ".parquet" else None) as rows,
    ):
        show(rows, form, draft)


def _query_text(query: str | None) -> str | None:
    try:
        if query == "-" or (query is None and _input_is_waiting()):
            return sys.stdin.read().lstrip("\ufeff").strip() or None
        if query and query.lower().endswith(".sql") and "\n" not in query:
            return Path(query).read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError("The query is not UTF-8 text. Save it again as UTF-8.") from None
    return query


def _input_is_waiting() -> bool:
    """Whether something is piped in. An idle pipe that a parent process left open must not hang the command."""
    import select

    try:
        return not sys.stdin.isatty() and (
            sys.platform == "win32" or bool(select.select([sys.stdin], [], [], 1)[0])
        )
    except (OSError, ValueError, AttributeError):
        return False
