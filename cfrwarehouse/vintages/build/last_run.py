"""Carrying the results of memoised functions from one run to the next, in derived.memo."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from hashlib import sha256
from pathlib import Path

import numpy as np
import scipy
from duckdb import DuckDBPyConnection

import cfrwarehouse
from cfrwarehouse.estimators.memo import reusing
from cfrwarehouse.vintages.inputs import Recipe
from cfrwarehouse.warehouse.database import literal, transaction


@contextmanager
def reusing_last_run(wh: DuckDBPyConnection, recipe: Recipe) -> Iterator[None]:
    """Reuse what the last run kept, and then keep only what the block used. `verify` never does this."""
    kept = wh.execute(f"select results from derived.memo where code = '{_code_checksum()}'").fetchone()
    with reusing(json.loads(kept[0]) if kept else {}) as used:
        yield
    snapshots = sorted(each.snapshot for each in recipe.inputs)
    with transaction(wh):
        wh.execute(f"""
            delete from derived.memo;
            insert into derived.memo values ({snapshots}, '{_code_checksum()}', {literal(json.dumps(used))})
        """)


@cache
def _code_checksum() -> str:
    """It covers the source, so that a corrected method takes effect even if no version number was raised."""
    digest = sha256(repr([cfrwarehouse.__version__, np.__version__, scipy.__version__]).encode())
    for package in ("domain", "estimators"):
        for path in sorted((Path(cfrwarehouse.__file__).parent / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
