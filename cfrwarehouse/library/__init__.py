"""The estimators for anyone with a DataFrame and no project."""

from cfrwarehouse.estimators.delay.monthly import Delay
from cfrwarehouse.library.api import estimate, fit_delay

__all__ = ["Delay", "estimate", "fit_delay"]
