import shutil

import pytest

from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, prepare
from tests.support.loader import Bench


@pytest.fixture(scope="session")
def empty_warehouse(tmp_path_factory):
    """An empty warehouse, to copy."""
    path = tmp_path_factory.mktemp("feeds") / "warehouse.duckdb"
    prepare(path, "warehouse", WAREHOUSE_VIEWS)
    return path


@pytest.fixture(scope="module")
def open_warehouse(empty_warehouse, tmp_path_factory):
    path = shutil.copy(empty_warehouse, tmp_path_factory.mktemp("feeds") / "warehouse.duckdb")
    with connect(path) as db:
        db.execute("set threads = 1")  # These files are tiny, and idle threads spin.
        yield db


@pytest.fixture
def bench(open_warehouse, tmp_path, caplog):
    bench = Bench(open_warehouse, tmp_path, caplog)
    bench.empty()
    return bench
