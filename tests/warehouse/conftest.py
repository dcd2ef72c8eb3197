import pytest

from tests.support.ready_made import connect_and_discard, new_warehouse


@pytest.fixture
def warehouse(tmp_path):
    """The path of an empty warehouse that is this test's own."""
    return new_warehouse(tmp_path / "warehouse.duckdb")


@pytest.fixture
def db(warehouse):
    with connect_and_discard(warehouse) as connection:
        yield connection
