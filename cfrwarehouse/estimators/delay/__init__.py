"""The delay from test to death: its distributions, and fitting them under truncation."""

from cfrwarehouse.estimators.delay.monthly import Delay

__all__ = ["Delay"]
