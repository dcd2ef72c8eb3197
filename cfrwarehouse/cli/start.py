"""Commands that need no project yet."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cfrwarehouse.cli.options import (
    ColumnOption,
    FormatOption,
    OutputOption,
    PlotOption,
    SetOption,
    WhereOption,
    pairs,
    setting_changes,
)
from cfrwarehouse.cli.progress import say
from cfrwarehouse.cli.tables import show_columns, show_frame
from cfrwarehouse.paths import Layout

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A line list or a series.")]
ByOption = Annotated[str | None, typer.Option(metavar="COLUMN", help="Give rows for each value of a column.")]
DelayMeanOption = Annotated[float | None, typer.Option(help="Mean days from test to death.")]
DelaySdOption = Annotated[float | None, typer.Option(help="Their standard deviation.")]
LastDayOption = Annotated[str | None, typer.Option(metavar="DATE", help="The last day that the data cover.")]
LevelOption = Annotated[float, typer.Option(help="The intervals' confidence level.")]

DEMO_QUERY = (
    "select period_end, cfr, lower, upper from latest_estimates where source = 'linelist' and method = 'backward' "
    "and period = 'week' and dimension = 'all' and status = 'ok' order by period_end desc limit 5"
)


def demo(folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("demo")) -> None:
    """Build a project from simulated feeds, through to its bulletins."""
    from cfrwarehouse.simulation.demo import build_demo
    from cfrwarehouse.vintages.catalog import resolve

    project = build_demo(folder)
    with project.reader() as db:
        latest = resolve(db, None)
    program = sys.argv[0] if Path(sys.argv[0]).stem == "cfrwarehouse" else "cfrwarehouse"
    say("The demo is ready. Its data are simulated: they describe no real person or home.\n")
    say(f"Latest bulletin: {project.layout.bulletin(latest)}")
    say(f"All editions:    {project.layout.bulletins / 'index.html'}\n")
    say(f'Try a query:\n  {shlex.quote(program)} -C {shlex.quote(str(folder))} sql "{DEMO_QUERY}"')


def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], changes: SetOption = None) -> None:
    """Make a project folder, with commented settings."""
    from cfrwarehouse.project import Project
    from cfrwarehouse.service.jobs import check_jobs
    from cfrwarehouse.settings import new_settings

    changed = setting_changes(changes)
    check_jobs(Layout(folder), new_settings(changed)[0])
    project = Project.create(folder, changed)
    say(f"Made a project. Its settings are in {project.layout.settings}")
    say(f"Next: cfrwarehouse -C {shlex.quote(str(folder))} load linelist FILE")


def estimate(
    file: FileArgument,
    method: Annotated[str, typer.Option(help="{methods}.")] = "forward",
    period: Annotated[
        str, typer.Option(help="day, rolling_week, week, month, overall or a number of days.")
    ] = "week",
    by: ByOption = None,
    delay_mean: DelayMeanOption = None,
    delay_sd: DelaySdOption = None,
    as_of: LastDayOption = None,
    level: LevelOption = 0.95,
    column: ColumnOption = None,
    where: WhereOption = None,
    changes: SetOption = None,
    plot: PlotOption = None,
    form: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Estimate the risk from one file, with no project."""
    from cfrwarehouse.project.api import optional_date
    from cfrwarehouse.project.single_file import estimate_file

    estimates = estimate_file(
        file,
        _with_delay(changes, delay_mean, delay_sd),
        columns=pairs(column, "--column"),
        where=pairs(where, "--where"),
        as_of=optional_date(as_of, "--as-of"),
        method=method,
        period=int(period) if period.isdecimal() else period,
        by=by,
        level=level,
    )
    if plot:
        import pandas as pd

        from cfrwarehouse.plots.estimates import plot as draw

        panels = pd.DataFrame(estimates).rename(columns={by: "stratum"})
        draw(panels, plot, f"Case fatality risk in {file.name}, {method.replace('_', ' ')} method")
        say(f"Wrote {plot}", aside=True)
    show_columns(estimates, form, output)


def forecast(
    file: FileArgument,
    weeks: Annotated[int, typer.Option(help="How many weeks after the latest complete one, up to 8.")] = 4,
    by: ByOption = None,
    delay_mean: DelayMeanOption = None,
    delay_sd: DelaySdOption = None,
    as_of: LastDayOption = None,
    level: LevelOption = 0.95,
    column: ColumnOption = None,
    where: WhereOption = None,
    changes: SetOption = None,
    plot: PlotOption = None,
    form: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Forecast weekly deaths from one file, with no project."""
    from cfrwarehouse.project.api import optional_date
    from cfrwarehouse.project.single_file import forecast_file

    forecasts = forecast_file(
        file,
        _with_delay(changes, delay_mean, delay_sd),
        columns=pairs(column, "--column"),
        where=pairs(where, "--where"),
        as_of=optional_date(as_of, "--as-of"),
        weeks=weeks,
        by=by,
        level=level,
    )
    if plot:
        from cfrwarehouse.plots.estimates import save
        from cfrwarehouse.plots.forecast import draw

        save(
            lambda: draw(forecasts.rename(columns={by: "stratum"}), f"Deaths to expect in {file.name}"), plot
        )
        say(f"Wrote {plot}", aside=True)
    show_frame(forecasts, form, output)


def _with_delay(changes: list[str] | None, mean: float | None, sd: float | None) -> dict[str, Any]:
    delay = {"delay.mean": mean, "delay.sd": sd}
    return setting_changes(changes) | {key: value for key, value in delay.items() if value is not None}
