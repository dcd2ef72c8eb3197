import pytest

from cfrwarehouse.feeds import inbox
from tests.support.ready_made import built_once, copy_project, new_project
from tests.support.service import MailServer, Webhook, write_series


@pytest.fixture(scope="session")
def empty_original(tmp_path_factory):
    return new_project(tmp_path_factory.mktemp("empty"), {"delay.mean": 12.0, "delay.sd": 8.0})


@pytest.fixture(scope="session")
def published_original(empty_original, tmp_path_factory):
    def build(folder):
        project = copy_project(empty_original, folder / "project")
        project.load("series", write_series(folder, 56))
        project.run()
        return project

    return built_once(tmp_path_factory, "published", build)


@pytest.fixture
def empty(empty_original, tmp_path):
    """A project with nothing loaded. Its name needs quoting in SQL, URLs and shells."""
    return copy_project(empty_original, tmp_path / "it's a project #1 100%")


@pytest.fixture
def published(published_original, tmp_path):
    """A project with one snapshot, and the vintage and bulletin 2021-02-28."""
    return copy_project(published_original, tmp_path / "project")


@pytest.fixture
def no_waiting(monkeypatch):
    monkeypatch.setattr(inbox, "STILL_SECONDS", 0)


@pytest.fixture
def mail():
    server = MailServer()
    server.controller.start()
    yield server
    server.controller.stop()


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Webhook() as server:
        yield server
        server.shutdown()
