"""Importing slow modules while Python would otherwise only wait for DuckDB.

The estimators write `import scipy` and `scipy.special.name`, so SciPy loads each part only when it is first used.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module


@contextmanager
def importing_meanwhile(*modules: str) -> Iterator[None]:
    """Import in a thread that ends with the block. Code that needs a module sooner waits, as with any import.

    A failure is not raised here: the code that needs the module will import it again, and report the fault.
    """
    import_module("numpy")  # Both threads need it, and two that enter it at different places can deadlock.
    with ThreadPoolExecutor(max_workers=1) as thread:
        for name in modules:
            if name not in sys.modules:
                thread.submit(import_module, name)
        yield
