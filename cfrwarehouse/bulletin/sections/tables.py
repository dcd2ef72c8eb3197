"""The bulletin's tables of estimates. Each function gives its table, or None where it would be empty."""

from math import isfinite

from cfrwarehouse.bulletin.data.results import HIDDEN, Estimate, EstimateGrid, Results, StratumRatio
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Cell, RowGroup, TableBlock, TableColumn, headings
from cfrwarehouse.domain.dimensions import TOTAL, UNKNOWN, describe

MAX_ROWS = 12  # of one dimension, before its table is folded away
INTERVAL = "95% interval"
UNMATCHED = "Notified deaths and cases that could not be linked to a home are not the same people, so they give no risk."
MARKERS = "[c] hidden to protect individuals; [x] not available"


def estimate_cell(estimate: Estimate) -> Cell:
    if not estimate.shown:
        return Cell(words.marker(estimate.cfr), tone="quiet")
    return Cell(words.percent(estimate.cfr), words.interval(estimate), tone="main")


def overall(results: Results, dimension: str) -> TableBlock | None:
    """Overall risk by stratum: crude, standardised, against a reference, and from each other source."""
    grid, total = (results.grid(period="overall", dimension=name) for name in (dimension, TOTAL))
    if not grid or not total or not grid.complete or not (grid.latest().cfr > 0).any():
        return None
    end, strata = grid.complete[-1], grid.strata

    def column(of: EstimateGrid, whole: EstimateGrid | None) -> list[Cell]:
        return [
            *(estimate_cell(of.last(s)) for s in strata),
            estimate_cell(whole.last()) if whole else Cell(),
        ]

    crude = [*(grid.at(end, stratum) for stratum in strata), total.at(end)]
    names = [*(words.stratum(dimension, s) for s in strata), "All cases"]
    columns = {
        TableColumn(describe(dimension).label, "text"): [Cell(name) for name in names],
        TableColumn("Deaths", spare=True): [Cell(words.count(estimate.deaths)) for estimate in crude],
        TableColumn("Cases at risk", spare=True): [Cell(words.count(estimate.cases)) for estimate in crude],
        TableColumn("Overall risk", note=INTERVAL): column(grid, total),
    }
    note = f"{MARKERS}."
    if (standardised := results.standardised.get(grid.key)) and (standardised.latest().cfr > 0).any():
        columns[TableColumn("Age-standardised", note=INTERVAL)] = column(standardised, None)
        note += " Age-standardised risk is what each group would have with the age mix of all cases."
    if ratios := _ratios(results, dimension):
        reference = next(iter(ratios.values())).reference
        against = "the rest" if reference == "rest" else words.stratum(dimension, reference).lower()
        cells = [
            _ratio_cell(ratios[s].ratio, ratios[s].lower, ratios[s].upper)
            if s in ratios
            else Cell("Reference" if s == reference else "[x]", tone="quiet")
            for s in strata
        ]
        columns[TableColumn(f"Risk ratio to {against}", note=INTERVAL)] = [*cells, Cell()]
    for source in list(results.sources)[1:]:
        other, whole = (
            results.grid(period="overall", dimension=d, source=source) for d in (dimension, TOTAL)
        )
        if other and other.complete:
            cells = column(other, whole)
            if source == "notifications" and UNKNOWN in strata:
                cells[strata.index(UNKNOWN)] = Cell("[x]", tone="quiet")
                note += f" {UNMATCHED}"
            columns[TableColumn(f"From {words.FEEDS[source].lower()}", note=INTERVAL)] = cells
    if "mixed" in describe(dimension).last_strata and "mixed" in strata:
        note += " Mixed means a postcode shared by homes with and without nursing."
    if not describe(dimension).ranked_overall:
        note += " These figures lean on when each group's cases came, so they are not a ranking of risk now."
    return TableBlock(
        f"overall-{dimension}",
        f"Overall risk by {describe(dimension).singular}",
        f"Backward case fatality risk by date of death, {words.span(results.source.first_day, end)}",
        list(columns),
        [RowGroup("", list(zip(*columns.values(), strict=True)))],
        note,
        folded=len(strata) > MAX_ROWS,
    )


def delays(results: Results) -> TableBlock | None:
    """The delay by month of test, where it is not the same in every month."""
    months = [delay for delay in results.delays if delay.source == results.source.name]
    months.sort(key=lambda delay: (delay.month is not None, delay.month))
    fitted = any(isfinite(delay.lower) for delay in months)
    if not fitted and len({words.decimal(delay.mean, 1) for delay in months}) < 2:
        return None
    rows = [
        [
            Cell(words.month(d.month) if d.month else "All months", "pooled" if d.pooled else ""),
            Cell(f"{d.mean:.1f}", f"{d.lower:.1f} to {d.upper:.1f}" if isfinite(d.lower) else "", "main"),
            Cell(words.decimal(d.sd, 1)),
            *([Cell(words.count(d.n))] if fitted else []),
        ]
        for d in months
    ]
    columns = headings("Month", "Standard deviation", *(["Deaths (n)"] if fitted else []))
    columns.insert(1, TableColumn("Mean", note=INTERVAL if fitted else ""))
    note = "[c] hidden." if any(d.n == HIDDEN for d in months) else ""
    if any(d.pooled for d in months):
        note = f"A pooled month is too recent, or has too few deaths, for a fit of its own. {note}"
    mostly_pooled = 2 * sum(d.pooled for d in months) > len(months)
    title = "Delay from test to death, by month of test"
    subtitle = "Days, among cases who died" if fitted else "Days, as given in the settings"
    return TableBlock("delays", title, subtitle, columns, [RowGroup("", rows)], note, folded=mostly_pooled)


def _ratios(results: Results, dimension: str) -> dict[str, StratumRatio]:
    """Against one stratum where the results have such a reference, else against the rest."""
    rows = [row for row in results.ratios if row.dimension == dimension]
    named = [row for row in rows if row.reference != "rest"]
    for choice in (named, [row for row in rows if row.reference == "rest"]):
        if any(isfinite(row.ratio) for row in choice):
            return {row.stratum: row for row in choice}
    return {}


def _ratio_cell(ratio: float, lower: float, upper: float) -> Cell:
    if not (isfinite(ratio) and isfinite(upper)):
        return Cell(words.marker(ratio), tone="quiet")
    return Cell(words.ratio(ratio), f"{words.ratio(lower)} to {words.ratio(upper)}", tone="main")
