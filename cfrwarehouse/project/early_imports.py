"""Importing slow modules while Python would otherwise only wait for DuckDB.

The estimators write `import scipy` and `scipy.special.name`, so SciPy loads each part only when it is first used.
"""

import sys
from contextlib import suppress
from importlib import import_module
from threading import Thread


def import_meanwhile(*modules: str) -> None:
    """Start importing in a thread. Code that needs one of the modules sooner waits for it, as with any import."""
    if wanted := [name for name in modules if name not in sys.modules]:
        Thread(target=_import_all, args=[wanted]).start()


def _import_all(modules: list[str]) -> None:
    with suppress(Exception):  # The code that needs the module will import it again, and report the fault.
        for name in modules:
            import_module(name)
