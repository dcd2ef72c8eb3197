import os
import shutil

import pytest
from filelock import FileLock

from cfrwarehouse import Project
from cfrwarehouse.simulation.demo import build_demo
from tests.support.bulletin_pages import DELAY, load_series, series_project

ODD_NAMES = ("<b>x</b>", "=1+1", "A | B", "$x$", "Ynys Môn")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Two editions of the demo, at less than half its size but over all of its days and strata.

    The first worker to ask builds it, and each has a copy.
    """
    base = tmp_path_factory.getbasetemp()
    original = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "original-demo"
    with FileLock(original.with_suffix(".lock")):
        if not original.exists():
            draft = build_demo(tmp_path_factory.mktemp("draft"), cases=40_000, homes=1_500, weeks=2)
            draft.layout.root.rename(original)
    return Project(shutil.copytree(original, base / "demo"))


@pytest.fixture(scope="session")
def odd_names(tmp_path_factory):
    settings = {
        "title": "Risk & <i>more</i> *now*",
        "area": "[Here](http://example.org)",
        "publisher": "=HYPERLINK(1) <Trust>",
        "contact": "a_b_c@example.org",
    }
    folder = tmp_path_factory.mktemp("odd")
    return series_project(folder, 74, lambda day, n: (60, (2 + 2 * n) * (day > 9)), ODD_NAMES, settings)


@pytest.fixture(scope="session")
def three_editions(tmp_path_factory):
    """A series with 1,000 cases and 100 deaths a day. Its latest 11 days always lack a fifth of their deaths."""
    project = Project.create(tmp_path_factory.mktemp("three"), DELAY)
    for days in (74, 81, 88):
        load_series(
            project, days, lambda day, _, days=days: (1000, (day > 9) * (80 if day >= days - 11 else 100))
        )
        project.run()
    return project


@pytest.fixture
def project(three_editions, tmp_path):
    """A copy of three_editions that a test may change."""
    return Project(shutil.copytree(three_editions.layout.root, tmp_path / "project"))
