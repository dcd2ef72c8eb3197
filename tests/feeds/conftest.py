import pytest

from tests.support.loader import Loader
from tests.support.ready_made import connect_and_discard, new_warehouse


@pytest.fixture(scope="module")
def open_warehouse(tmp_path_factory):
    path = new_warehouse(tmp_path_factory.mktemp("feeds") / "warehouse.duckdb")
    with connect_and_discard(path) as db:
        yield db


@pytest.fixture
def loader(open_warehouse, tmp_path, caplog):
    loader = Loader(open_warehouse, tmp_path, caplog)
    loader.empty()
    return loader
