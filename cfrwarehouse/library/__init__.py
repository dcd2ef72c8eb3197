"""The estimators for anyone with a DataFrame and no project."""

from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.library.api import estimate, fit_delay, forecast
from cfrwarehouse.library.case_finding import ascertainment

__all__ = ["Delay", "ascertainment", "estimate", "fit_delay", "forecast"]
