"""Which strata differ from the rest, in words."""

from cfrwarehouse.bulletin.analysis.indicators import moves
from cfrwarehouse.bulletin.analysis.stratum_comparisons import RECENT_WEEKS, ComparedStrata, compare_strata
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.blocks import Paragraph
from cfrwarehouse.bulletin.sections.headline import moves_in_words
from cfrwarehouse.domain.dimensions import AGE, CARE_TYPE, describe


def title(results: Results, dimension: str, source: str = "") -> str:
    """A chart's finding."""
    one, many = describe(dimension).singular, describe(dimension).plural
    if not describe(dimension).ranked_overall:
        flags = [flag for flag in moves(results) if flag.dimension == dimension and not source]
        grid = results.grid(dimension=dimension)
        large = " large enough to test" if grid and len(flags) < len(grid.strata) else ""
        unmoved = (
            f"No {one}{large} has had a clear change in risk lately"
            if flags
            else f"Risk in each {one}, against all cases"
        )
        return f"Lately, risk {moved}" if (moved := moves_in_words(flags)) else unmoved
    compared = compare_strata(results, dimension, source)
    if compared is None:
        return f"Numbers are too small to compare {many}"
    ratios, when = compared.clear_ratios(), _when(compared)
    if len(compared.comparable) < len(compared.named):  # One of the others may stand out more.
        when += f" ({len(compared.comparable)} of {len(compared.named)} could be compared)"
    above = [words.place(dimension, name) for name in reversed(ratios) if ratios[name] > 1]
    below = [words.place(dimension, name) for name in ratios if ratios[name] < 1]
    if above and dimension == AGE:
        return f"Risk stood out most in {above[0]} {when}"
    if above or below:
        return f"Risk was {'higher' if above else 'lower'} in {words.listed(above or below)} than in the rest {when}"
    return f"No {one} stood out clearly {when}"


def nursing_title(results: Results) -> str:
    """The finding of the chart that sets care with nursing against care without."""
    compared = compare_strata(results, CARE_TYPE)
    if compared is None or not {"nursing", "residential"} <= set(compared.comparable):
        return "Numbers are too small to compare care with and without nursing"
    if (ratio := compared.clear_ratio("nursing", "residential")) is not None:
        return f"Risk was {'higher' if ratio > 1 else 'lower'} with nursing than without {_when(compared)}"
    return f"There was no clear difference between care with and without nursing {_when(compared)}"


def highest_stratum_point(results: Results) -> Paragraph | None:
    """The stratum furthest above the rest in the latest weeks, from the first dimension that has one."""
    for dimension in results.dimensions:
        compared = compare_strata(results, dimension)
        if not compared or compared.grid.ends != results.total.latest(RECENT_WEEKS).ends:
            continue
        if above := [name for name, ratio in compared.clear_ratios().items() if ratio > 1]:
            (deaths, cases), (all_deaths, all_cases) = compared.comparable[above[-1]], compared.total_counts
            own, overall = words.percent(deaths / cases), words.percent(all_deaths / all_cases)
            text = f"By date of death it was {own} [p], against {overall} for all cases."
            if untested := len(compared.named) - len(compared.comparable):
                text += f" Numbers were too small to compare {words.plural(untested, 'other group')}."
            place = words.place(dimension, above[-1])
            return Paragraph(text, lead=f"Risk was higher in {place} than in the rest {_when(compared)}.")
    return None


def _when(compared: ComparedStrata) -> str:
    overall = compared.grid.key.period == "overall"
    return (
        "over the whole period"
        if overall
        else f"over the latest {words.plural(len(compared.grid.ends), 'week')}"
    )
