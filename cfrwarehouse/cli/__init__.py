"""The command line. It parses arguments and prints; the work is done by Project.

Commands import what they need when they run, which keeps `--help` quick.
"""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperOption

from cfrwarehouse import __version__
from cfrwarehouse.cli import feeds, queries, service, start, vintages
from cfrwarehouse.errors import CfrError, InputError

app = typer.Typer(
    add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False
)

COMMANDS = (
    start.demo,
    start.init,
    start.estimate,
    start.forecast,
    feeds.load,
    feeds.snapshots,
    feeds.forget,
    vintages.run,
    queries.sql,
    vintages.vintages,
    vintages.compare,
    vintages.verify,
    vintages.withdraw,
    vintages.backfill,
    vintages.backtest,
    vintages.bulletin,
    service.status,
    service.serve,
    service.backup,
)


class _Command(TyperCommand):
    """Fills in {methods} only when help is asked for, since the table of methods is slow to import."""

    def format_options(self, *arguments: Any, **options: Any) -> None:
        for option in self.params:
            if isinstance(option, TyperOption) and option.help and "{methods}" in option.help:
                from cfrwarehouse.estimators.methods import METHODS

                *others, last = METHODS
                option.help = option.help.format(methods=f"{', '.join(others)} or {last}")
        super().format_options(*arguments, **options)


for command in COMMANDS:
    app.command(cls=_Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cfrwarehouse {__version__}")
        raise typer.Exit


@app.callback()
def _before(
    context: typer.Context,
    folder: Annotated[Path, typer.Option("-C", metavar="DIR", help="The project folder.")] = Path(),
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Case fatality risk, from raw feeds to a weekly bulletin. Start with: cfrwarehouse demo"""
    from cfrwarehouse.cli.progress import reporting

    context.obj = folder
    context.with_resource(reporting(timestamps=context.invoked_subcommand == "serve"))


def _start_quickly() -> None:
    # Imports create many long-lived objects, which the garbage collector would scan again and again.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # DuckDB takes Python's lock often, and would wait 5 ms each time that an import in another thread had it.
    sys.setswitchinterval(0.0005)
    # Our matrices are small, and NumPy's idle threads would spin on the cores that DuckDB needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or else pydantic reads every installed package's metadata, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command, and exit with its code."""
    _start_quickly()
    try:
        app(arguments, prog_name="cfrwarehouse")
    except CfrError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        if error.errno is None:
            raise
        place = os.fsdecode(error.filename) if error.filename else "A file"
        print(f"{place}: {error.strerror}. Check the path, its permissions and the disk.", file=sys.stderr)
        sys.exit(InputError.exit_code)
