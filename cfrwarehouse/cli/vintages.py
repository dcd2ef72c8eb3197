"""Commands that make, compare, check and publish vintages."""

from typing import Annotated

import typer

from cfrwarehouse.cli.options import FormatOption, OutputOption, PlotOption, open_project
from cfrwarehouse.cli.progress import say
from cfrwarehouse.cli.tables import show_frame
from cfrwarehouse.errors import HeldError

VintageArgument = Annotated[str, typer.Argument(metavar="V", help="A vintage, such as 2021-09-27.")]


def run(
    context: typer.Context,
    as_of: Annotated[str | None, typer.Option(metavar="DATE", help="Use only what was known then.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Publish even if a check holds the vintage.")
    ] = False,
) -> None:
    """Sweep the inbox, store a vintage and publish its bulletin."""
    from cfrwarehouse.project.api import optional_date
    from cfrwarehouse.service.runner import run_bulletin

    project = open_project(context)
    outcome = run_bulletin(project, optional_date(as_of, "--as-of"), force)
    if outcome.new:
        say(f"Vintage {outcome.vintage} is {outcome.status}.")
    else:
        say(f"Nothing new, so no vintage was made. Vintage {outcome.vintage} is {outcome.status}.")
    if outcome.status == "published":
        say(f"Bulletin: {project.layout.bulletin(outcome.vintage)}")
    else:
        say("Load corrected data or, to publish the same numbers again, use `run --force`.")


def vintages(context: typer.Context, form: FormatOption = None, output: OutputOption = None) -> None:
    """List the vintages."""
    show_frame(open_project(context).vintages(), form, output)


def compare(
    context: typer.Context,
    a: Annotated[str, typer.Argument(metavar="A", help="The earlier vintage.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The later vintage.")],
    period: Annotated[str, typer.Option(help="Which period to compare.")] = "week",
    method: Annotated[str | None, typer.Option(help="Compare one method only.")] = None,
    top: Annotated[int, typer.Option(min=0, help="How many rows to show; 0 shows all.")] = 20,
    form: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Show what changed between two vintages, and why."""
    comparison = open_project(context).compare(a, b, period=period, method=method, top=top)
    say(comparison.summary, aside=bool(form or output))
    show_frame(comparison.table, form, output)


def verify(context: typer.Context, vintage: VintageArgument) -> None:
    """Recompute a vintage from its snapshots, and report any difference."""
    differences = open_project(context).verify(vintage)
    if differences.not_recomputed:
        say(differences.not_recomputed)
    if differences:
        say("\n  - ".join([f"Vintage {vintage} could not be verified:", *differences]))
        raise typer.Exit(HeldError.exit_code)
    but = "apart from that, " if differences.not_recomputed else ""
    say(f"Vintage {vintage} is verified: {but}its snapshots and settings give the same numbers again.")


def withdraw(
    context: typer.Context,
    vintage: VintageArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is shown on the public bulletin.")],
    take_down: Annotated[
        bool, typer.Option("--take-down", help="Also replace its public edition with a notice.")
    ] = False,
) -> None:
    """Take a vintage out of the latest estimates, and mark its bulletin."""
    open_project(context).withdraw(vintage, reason, take_down=take_down)
    say(
        f"Vintage {vintage} is withdrawn{', and its edition is taken down' if take_down else ''}. Its rows are kept."
    )


def backfill(
    context: typer.Context,
    start: Annotated[str, typer.Option("--from", metavar="DATE", help="The first date.")],
    end: Annotated[str, typer.Option("--to", metavar="DATE", help="The last date.")],
    replay: Annotated[
        bool, typer.Option("--replay", help="Cut a later snapshot back, week by week.")
    ] = False,
) -> None:
    """Make a vintage for each stored snapshot in a range."""
    outcomes = open_project(context).backfill(start, end, replay=replay)
    for outcome in outcomes:
        state = f"{outcome.vintage}: {'' if outcome.new else 'already '}{outcome.status}"
        say("\n  - ".join([state, *(outcome.reasons if outcome.status == "held" else [])]))
    if any(outcome.status == "held" for outcome in outcomes):
        raise HeldError("Some vintages are held. Publish one with `cfrwarehouse run --as-of DATE --force`.")


def backtest(
    context: typer.Context,
    forecasts: Annotated[
        bool, typer.Option("--forecasts", help="Score the forecasts of deaths instead.")
    ] = False,
    plot: PlotOption = None,
    form: FormatOption = None,
    output: OutputOption = None,
) -> None:
    """Score each method's latest weeks against what they turned out to be."""
    from cfrwarehouse.vintages.audit.backtest import plot_backtest

    if forecasts and plot:
        raise typer.BadParameter("the forecasts' scores have no chart. Leave it out.", param_hint="--plot")
    table = open_project(context).backtest(forecasts=forecasts)
    if plot:
        plot_backtest(table, plot)
        say(f"Wrote {plot}", aside=True)
    show_frame(table, form, output)


def bulletin(
    context: typer.Context,
    vintage: Annotated[
        str | None, typer.Argument(metavar="V", help="By default, the latest published.")
    ] = None,
    internal: Annotated[
        bool, typer.Option("--internal", help="Hide nothing, and write to internal/.")
    ] = False,
    commentary: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Add a paragraph to this edition.")
    ] = None,
) -> None:
    """Render a vintage's bulletin again."""
    say(open_project(context).bulletin(vintage, internal=internal, commentary=commentary))
