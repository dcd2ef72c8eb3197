"""The one table of methods. The library, commands, vintages and bulletin offer whatever it lists."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal, Protocol

from cfrwarehouse.domain.counts import DailyCounts, Terms
from cfrwarehouse.domain.periods import Periods
from cfrwarehouse.errors import InputError, suggest
from cfrwarehouse.estimators import formulas
from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.estimators.estimates import Estimates, summarise

if TYPE_CHECKING:
    from cfrwarehouse.estimators.smooth.late_reports import LateReports


class Fitted(Protocol):
    """A method applied to some counts, ready to give estimates for any periods."""

    def __call__(self, periods: Periods, level: float = 0.95) -> Estimates: ...


@dataclass(frozen=True)
class Method(ABC):
    label: str
    date_basis: Literal["test", "death"]
    _: KW_ONLY
    version: int = 1  # raise it with any change that moves the method's numbers
    needs_linelist: bool = False
    needs_delay: bool = True
    learns_from_snapshots: bool = False  # how late reports arrive
    counts_deaths: bool = True  # its deaths are real ones that add up across strata, and are not modelled
    compared: bool = False  # its periods share no deaths, so it gets risk ratios and age standardisation

    @abstractmethod
    def fit(self, counts: DailyCounts, delay: Delay, lag: int, late: "LateReports | None" = None) -> Fitted:
        """`lag` is the reporting lag in days. `late` is what has been learnt from earlier snapshots."""

    def allows(self, counts: DailyCounts) -> bool:
        return counts.cohort_deaths is not None or not self.needs_linelist


@dataclass(frozen=True)
class RatioMethod(Method):
    """A period's risk is the sum of its days' numerators over the sum of their denominators."""

    terms: Callable[[DailyCounts, Delay, int], Terms]

    def fit(self, counts: DailyCounts, delay: Delay, lag: int, late: "LateReports | None" = None) -> Fitted:
        return partial(summarise, self.terms(counts, delay, lag))


class SmoothMethod(Method):
    def fit(self, counts: DailyCounts, delay: Delay, lag: int, late: "LateReports | None" = None) -> Fitted:
        from cfrwarehouse.estimators.smooth.estimate import summarise_smooth  # slow to import
        from cfrwarehouse.estimators.smooth.pooling import smooth_strata

        return partial(summarise_smooth, smooth_strata(counts, delay, lag, late))


# In the order that the bulletin lists them.
METHODS: dict[str, Method] = {
    "backward": RatioMethod("Backward", "death", formulas.backward, compared=True),
    "cohort": RatioMethod(
        "Cohort", "test", formulas.cohort, needs_linelist=True, needs_delay=False, compared=True
    ),
    "forward": RatioMethod("Forward", "test", formulas.forward, counts_deaths=False),
    "backward_shifted": RatioMethod("Shifted backward", "test", formulas.backward_shifted),
    "smooth": SmoothMethod("Smooth", "test", version=2, learns_from_snapshots=True, counts_deaths=False),
}


def find_method(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f'"{name}" is not a method. {suggest(str(name).lower(), METHODS)}')
    return METHODS[name]


def ratio_methods(counts: DailyCounts) -> dict[str, RatioMethod]:
    """Those that these counts allow."""
    return {name: m for name, m in METHODS.items() if isinstance(m, RatioMethod) and m.allows(counts)}
