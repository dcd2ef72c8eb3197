"""Options that several commands share."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cfrwarehouse.paths import Layout

if TYPE_CHECKING:
    from cfrwarehouse.project import Project


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"


def _outside_public_site(context: typer.Context, path: Path | None) -> Path | None:
    if path:
        from cfrwarehouse.project.permissions import refuse_public

        refuse_public(path, Layout(context.obj.expanduser()))
    return path


FormatOption = Annotated[Format | None, typer.Option("--format", help="How to print the table.")]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        metavar="FILE",
        callback=_outside_public_site,
        help="Write to a .csv, .json, .md, .txt, .parquet or .xlsx file.",
    ),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column", metavar="OURS=THEIRS", help="Name a column. Twice for one of ours gives alternatives."
    ),
]
WhereOption = Annotated[
    list[str] | None, typer.Option("--where", metavar="COLUMN=VALUE", help="Keep only the rows that match.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a setting. KEY may be dotted; VALUE is as in TOML."
    ),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", callback=_outside_public_site, help="Draw a .png, .svg or .pdf chart."
    ),
]


def open_project(context: typer.Context) -> Project:
    from cfrwarehouse.project import Project

    return Project(context.obj)


def pairs(given: list[str] | None, flag: str) -> dict[str, list[str]]:
    """Each KEY of a repeated KEY=VALUE option, with all of its values."""
    found: dict[str, list[str]] = {}
    for pair in given or []:
        key, equals, value = pair.partition("=")
        if not (key.strip() and equals):
            raise typer.BadParameter(f'"{pair}" needs the form NAME=VALUE.', param_hint=flag)
        found.setdefault(key.strip(), []).append(value)
    return found


def setting_changes(given: list[str] | None) -> dict[str, Any]:
    """The --set options. A shell strips quotes, so a value that is not TOML is taken as text."""
    import tomllib

    changes = {}
    for key, values in pairs(given, "--set").items():
        try:
            changes[key] = tomllib.loads(f"value = {values[-1]}")["value"]
        except tomllib.TOMLDecodeError:
            changes[key] = values[-1]
    return changes
