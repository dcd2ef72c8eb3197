"""Commands that store, list and erase snapshots."""

from pathlib import Path
from typing import Annotated

import typer

from cfrwarehouse.cli.options import (
    ColumnOption,
    FormatOption,
    OutputOption,
    WhereOption,
    open_project,
    pairs,
)
from cfrwarehouse.cli.progress import say
from cfrwarehouse.cli.tables import show_frame


def load(
    context: typer.Context,
    feed: Annotated[
        str, typer.Argument(metavar="FEED", help="linelist, locations, notifications or series.")
    ],
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE...")] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="The day that the extract was taken.")
    ] = None,
    column: ColumnOption = None,
    where: WhereOption = None,
    url: Annotated[str | None, typer.Option(help="A SQLAlchemy URL to read from, in place of files.")] = None,
    query: Annotated[str | None, typer.Option(metavar="SQL", help="What to select from --url.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Report what would be loaded; store nothing.")
    ] = False,
) -> None:
    """Store files, or a query's rows, as snapshots of a feed."""
    for loaded in open_project(context).load(
        feed,
        *(files or []),
        as_of=as_of,
        columns=pairs(column, "--column"),
        where=pairs(where, "--where"),
        url=url,
        query=query,
        dry_run=dry_run,
    ):
        what = f"{loaded.rows:,} rows of {loaded.feed} as of {loaded.as_of}"
        if not loaded.new:
            say(f"{loaded.file_name} is already loaded, as snapshot {loaded.snapshot}. Nothing changed.")
        elif dry_run:
            say(f"{loaded.file_name}: {what}. This was a dry run, so nothing was stored.")
        else:
            say(f"{loaded.file_name}: {what}, stored as snapshot {loaded.snapshot}.")
        for line in loaded.report:
            say(f"  {line}")


def snapshots(context: typer.Context, form: FormatOption = None, output: OutputOption = None) -> None:
    """List the stored snapshots."""
    show_frame(open_project(context).snapshots(), form, output)


def forget(
    context: typer.Context,
    snapshot: Annotated[int, typer.Argument(metavar="SNAPSHOT", help="Its number, from `snapshots`.")],
) -> None:
    """Erase a snapshot from the disk. Its vintages stay."""
    open_project(context).forget(snapshot)
    say(
        f"Snapshot {snapshot} is erased. Its vintages stay. A copy or backup that you made yourself may still hold it."
    )
