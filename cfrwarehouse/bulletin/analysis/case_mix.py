"""Whether the total's risk has clearly changed between two spans of weeks, and how much of that is case mix."""

from datetime import timedelta
from typing import NamedTuple

from cfrwarehouse.bulletin.analysis.stratum_comparisons import ALPHA
from cfrwarehouse.bulletin.data.results import Estimate, MixShare, Results
from cfrwarehouse.bulletin.disclosure.rules import rules_of
from cfrwarehouse.estimators.inference.ratios import risk_ratio


class ExplainedChange(NamedTuple):
    before: Estimate
    now: Estimate
    shares: list[MixShare]  # for each dimension, the largest first

    @property
    def moved(self) -> str:
        return "rose" if self.now.cfr > self.before.cfr else "fell"


def explained_change(results: Results) -> ExplainedChange | None:
    """None unless the change is clear from the published counts, even allowing for rounding and late reports."""
    shares = [row for row in results.mix_shares if row.dimension in results.dimensions]
    if not shares:
        return None
    start, end = shares[0].start, shares[0].end
    first = start - (end - start + timedelta(1))
    before, now = results.total.over(first, start - timedelta(1)), results.total.over(start, end)
    backlog = any(found.source == results.source.name and found.end >= first for found in results.backlogs)
    if backlog or not (before.cfr > 0 and now.cfr > 0):
        return None
    rose, late = now.cfr > before.cfr, results.source.late_reports
    # Each of a span's weeks may have been rounded. Their errors are taken to add up to twice one week's largest.
    slack = 0 if results.source.exact else 2 * (rules_of(results).round_to // 2)
    if rose:
        deaths, earlier = now.deaths - slack, before.deaths + slack
    elif late and late.corrected and late.deaths_known:
        deaths, earlier = now.deaths / min(late.deaths_known, 1) + slack, before.deaths - slack
    else:
        return None
    test = risk_ratio(deaths, now.cases, earlier, before.cases, binomial=0)
    clear = test.p_value < ALPHA and (test.ratio > 1) == rose
    return ExplainedChange(before, now, sorted(shares, key=lambda row: -row.share)) if clear else None
