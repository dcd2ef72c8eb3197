import gc
import os
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

# The test processes share the cores, and small arrays gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import duckdb
import pytest

from cfrwarehouse import Project
from cfrwarehouse.cli import main
from cfrwarehouse.simulation.demo import build_demo
from tests.support.ready_made import built_once, copy_project, new_project

gc.set_threshold(200_000)  # as the command does

# West of UTC, date.today() is a day behind the product's date each evening. A test of time zones sets its own.
if hasattr(time, "tzset"):
    os.environ["TZ"] = "UTC"
    time.tzset()

# A shell starts a background job with SIGINT ignored, and every process that a test starts would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).parent.parent
GOLDEN = ROOT / "tests" / "golden"
GOLDEN_FEEDS = {
    "linelist": ["linelist_2021-01-27.csv"],
    "locations": ["locations_2020-10-27.csv", "locations_2020-12-11.csv"],
    "notifications": ["notifications_2021-01-27.csv"],
}
COMMAND = [sys.executable, "-m", "cfrwarehouse"]
SLOWEST_FIRST = ("service", "bulletin", "cli", "vintages", "released", "feeds", "warehouse")


def pytest_collection_modifyitems(items):
    """Leave the quick files to the last, so that the workers finish together."""
    order = {folder: place for place, folder in enumerate(SLOWEST_FIRST)}
    items.sort(key=lambda item: order.get(item.path.parent.name, len(order)))


@pytest.fixture(scope="session", autouse=True)
def _one_duckdb_thread():
    """On small data, more threads only spin. A test may `set threads`, and a child process has the usual number."""
    connect = duckdb.connect

    def with_one_thread(*arguments, config=None, **options):
        return connect(*arguments, config={"threads": 1, **(config or {})}, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(duckdb, "connect", with_one_thread)
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of real public data, which is never in the checkout. docs/public-data.md lists its files."""
    if not os.environ.get("CFRWAREHOUSE_DATA"):
        pytest.skip("CFRWAREHOUSE_DATA does not name the folder of real public data")
    return Path(os.environ["CFRWAREHOUSE_DATA"]).resolve(strict=True)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; the result reads like that of subprocess.run."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def golden_project(tmp_path_factory):
    """The golden feeds, loaded and run. Tests share it: copy the folder before changing it."""

    def build(folder):
        project = new_project(folder, {"delay.mean": 12.0, "delay.sd": 8.0})
        for feed, names in GOLDEN_FEEDS.items():
            project.load(feed, *(GOLDEN / name for name in names))
        project.run()
        return project

    return built_once(tmp_path_factory, "golden", build)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Two editions of the demo, at less than half its size but over all of its days and strata."""
    return built_once(
        tmp_path_factory, "demo", lambda folder: build_demo(folder, cases=40_000, homes=1_500, weeks=2)
    )


@pytest.fixture
def released_project(tmp_path):
    """A project as version 0.1.0 left it, not yet opened: two vintages, warnings, job history and `sex`.

    The next week's line list and notifications are in tmp_path / "next_week". See released/make_project.py.
    """
    return _unpack_released(tmp_path)


@pytest.fixture(scope="session")
def upgraded_original(tmp_path_factory):
    def build(folder):
        project = _unpack_released(folder)
        (folder / "next_week").rename(project.layout.root / "next_week")
        project.vintages()
        return project

    return built_once(tmp_path_factory, "upgraded", build)


@pytest.fixture
def upgraded_project(upgraded_original, tmp_path):
    """The same as released_project, but this version has already migrated it."""
    project = copy_project(upgraded_original, tmp_path / "project")
    (project.layout.root / "next_week").rename(tmp_path / "next_week")
    return project


def _unpack_released(folder):
    with tarfile.open(ROOT / "tests" / "released" / "0.1.0.tar.xz") as archive:
        archive.extractall(folder, filter="tar")
    return Project(folder / "project")
