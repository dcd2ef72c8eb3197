"""The risk of dying from any cause, over as many days as a case is followed."""

import logging
from typing import NamedTuple

from cfrwarehouse.bulletin.analysis.indicators import Indicator
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.domain.dimensions import AGE, UNKNOWN

log = logging.getLogger(__name__)

DEFAULT_DAYS = 28  # where any later death counts
MIN_SHARE = 0.9  # of the cases, that the age bands with a risk must hold


class Background(NamedTuple):
    risk: float
    days: int


def background_risk(results: Results, headline: Indicator) -> Background | None:
    """1 - (1 - yearly risk) ^ (days / 365.25), averaged over the cases' published age mix if it is given by band."""
    settings = results.vintage.settings
    yearly, days = settings.background_risk, settings.window or DEFAULT_DAYS
    if yearly is None:
        return None
    if not isinstance(yearly, dict):
        return Background(_within(days, yearly), days)
    cases = _cases_by_age(results, headline)
    weights = {band: count for band, count in cases.items() if band in yearly}
    if not weights or sum(weights.values()) < MIN_SHARE * sum(cases.values()):
        return None
    return Background(
        sum(n * _within(days, yearly[band]) for band, n in weights.items()) / sum(weights.values()), days
    )


def warn_if_unusable(results: Results, headline: Indicator) -> None:
    if results.vintage.settings.background_risk and not background_risk(results, headline):
        bands = ", ".join(band for band in _cases_by_age(results, headline) if band != UNKNOWN) or "none"
        log.warning(
            "The bulletin leaves out background_risk, since its age bands do not cover the cases, whose bands "
            "are: %s. Give a risk for each, or one number for all.",
            bands,
        )


def _within(days: int, yearly: float) -> float:
    return float(1 - (1 - yearly) ** (days / 365.25))


def _cases_by_age(results: Results, headline: Indicator) -> dict[str, float]:
    """In the headline's period or, if too many of those are hidden, overall."""
    period = headline.period
    if weeks := results.grid(headline.method, dimension=AGE):
        shown = weeks.cases[:, [period.start <= end <= period.end for end in weeks.ends]].clip(0).sum(axis=1)
        if shown.sum() >= MIN_SHARE * period.estimate.cases > 0:
            return {band: n for band, n in zip(weeks.strata, shown.tolist(), strict=True) if n > 0}
    overall = results.grid(period="overall", dimension=AGE)
    return {band: n for band in overall.strata if (n := overall.last(band).cases) > 0} if overall else {}
