"""Case fatality risk, adjusted for the delay from test to death.

The names in `__all__` are the whole public interface; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cfrwarehouse.errors import BusyError, CfrError, HeldError, InputError

if TYPE_CHECKING:
    from cfrwarehouse.library import Delay, ascertainment, estimate, fit_delay, forecast
    from cfrwarehouse.project import Project

__version__ = "0.2.0"
__all__ = [
    "BusyError",
    "CfrError",
    "Delay",
    "HeldError",
    "InputError",
    "Project",
    "ascertainment",
    "estimate",
    "fit_delay",
    "forecast",
]

# Imported on first use, so that `--help` and `sql` do not wait for pandas and SciPy.
_HOMES = {
    "Delay": "library",
    "ascertainment": "library",
    "estimate": "library",
    "fit_delay": "library",
    "forecast": "library",
    "Project": "project",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
