import os
import signal
import subprocess
import sys
import tarfile
from pathlib import Path

# The test processes share the cores, and small arrays gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from cfrwarehouse import Project
from cfrwarehouse.cli import main
from tests.support.ready_made import built_once, new_project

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


@pytest.fixture
def released_project(tmp_path):
    """A project as version 0.1.0 left it, not yet opened: two vintages, warnings, job history and `sex`.

    The next week's line list and notifications are in tmp_path / "next_week". See released/make_project.py.
    """
    with tarfile.open(ROOT / "tests" / "released" / "0.1.0.tar.xz") as archive:
        archive.extractall(tmp_path, filter="tar")
    return Project(tmp_path / "project")
