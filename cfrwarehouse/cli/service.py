"""Commands for running unattended."""

from pathlib import Path
from typing import Annotated

import typer

from cfrwarehouse.cli.options import FormatOption, OutputOption, open_project
from cfrwarehouse.cli.progress import say
from cfrwarehouse.cli.tables import show_frame
from cfrwarehouse.errors import HeldError


def status(context: typer.Context, form: FormatOption = None, output: OutputOption = None) -> None:
    """Show the feeds, the latest vintage and the jobs; exit 4 if any needs attention."""
    from cfrwarehouse.service.status import status

    found = status(open_project(context))
    show_frame(found.table, form, output)
    if found.needs_attention:
        raise typer.Exit(HeldError.exit_code)


def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
) -> None:
    """Run the jobs on their schedules, and serve the bulletins."""
    from cfrwarehouse.service.serve import serve

    serve(open_project(context), host, port)


def backup(context: typer.Context, destination: Annotated[Path, typer.Argument(metavar="DEST")]) -> None:
    """Copy the project, as it stands at one moment, to a new folder."""
    say(f"Backed up to {open_project(context).backup(destination)}")
