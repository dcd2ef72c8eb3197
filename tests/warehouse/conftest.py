import shutil

import pytest

from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, prepare


@pytest.fixture(scope="session")
def empty_warehouse(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "warehouse.duckdb"
    prepare(path, "warehouse", WAREHOUSE_VIEWS)
    return path


@pytest.fixture
def warehouse(empty_warehouse, tmp_path):
    """The path of an empty warehouse that is this test's own."""
    return shutil.copy(empty_warehouse, tmp_path / "warehouse.duckdb")


@pytest.fixture
def db(warehouse):
    with connect(warehouse) as connection:
        yield connection
