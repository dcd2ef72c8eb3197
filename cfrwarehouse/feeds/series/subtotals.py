"""Finding strata whose counts are the sum of others', such as a continent among countries."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfrwarehouse.domain.counts import Floats, Ints

_MOST_STRATA = 2_000
_MOST_EXCESS = 0.05  # A published total may include people whose stratum is unknown.


class Subtotal(NamedTuple):
    stratum: int
    parts: Ints
    exact: bool


def find_total(counts: Floats) -> int | None:
    """The stratum that is the sum of all the others. `counts` is (cases and deaths, strata, dates)."""
    sizes = np.nansum(counts, axis=(0, 2))
    largest = int(sizes.argmax())
    excess, evidence = _compare(counts, largest, np.delete(np.arange(sizes.size), largest))
    allowed = _MOST_EXCESS * sizes[largest] if evidence >= 10 else 0
    return largest if evidence >= 3 and excess.min() >= 0 and excess.sum() <= allowed else None


def find_subtotals(counts: Floats) -> Iterator[Subtotal]:
    """The strata that are the sum of some others: exactly, or on most dates, or with a little to spare."""
    joined = np.hstack(list(np.nan_to_num(counts)))
    sizes = joined.sum(axis=1)
    if not 3 < sizes.size <= _MOST_STRATA:
        return
    for stratum, parts in _likely_parts(joined, sizes):
        excess, evidence = _compare(counts, stratum, parts)
        # There are many subsets, so a short, sparse or smooth series could match one by chance.
        if (
            evidence < 10
            or np.abs(excess).sum() > _MOST_EXCESS * sizes[stratum]
            or not _parts_vary(joined[parts])
        ):
            continue
        if (excess == 0).mean() >= 0.8 or (evidence >= 30 and (excess >= 0).mean() >= 0.98):
            yield Subtotal(stratum, parts, exact=not excess.any())


def _compare(counts: Floats, stratum: int, parts: Ints) -> tuple[Floats, int]:
    """How far each of a stratum's counts exceeds its parts' sum, and on how many dates two parts contribute."""
    whole, sums = counts[:, stratum], np.nansum(counts[:, parts], axis=1)
    reporting = (np.nansum(counts[:, parts], axis=0) > 0).sum(axis=0)
    evidence = np.count_nonzero((reporting >= 2) & (np.nansum(whole, axis=0) > 0))
    return (whole - sums)[np.isfinite(whole) & ((whole != 0) | (sums != 0))].round(6), int(evidence)


def _likely_parts(counts: Floats, sizes: Floats) -> Iterator[tuple[int, Ints]]:
    """Regress each stratum on all the smaller ones. If it is a sum, its parts get a weight near 1, and others 0."""
    order = np.argsort(sizes, kind="stable")
    scaled = counts[order] / np.sqrt(np.abs(counts).sum(axis=0) + 1)
    products = scaled @ scaled.T
    # Row n of the inverse Cholesky factor holds the regression of stratum n on those before it.
    ridge = np.diag(1e-9 * products.diagonal() + 1e-9)
    inverse = np.linalg.inv(np.linalg.cholesky(products + ridge))
    for place, row in enumerate(inverse):
        weights = -row[:place] / row[place]
        if (parts := order[:place][weights > 0.5]).size >= 2:
            yield int(order[place]), parts


def _parts_vary(parts: Floats) -> bool:
    """Whether the parts differ by more than rounding from fixed shares of their sum, as real counts do."""
    shares = parts.sum(axis=1, keepdims=True) / parts.sum()
    return bool(np.abs(parts - shares * parts.sum(axis=0)).max() > 1.5)
