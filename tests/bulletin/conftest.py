import pytest

from tests.support.bulletin_pages import DELAY, load_series, series_project
from tests.support.ready_made import built_once, copy_project, new_project

ODD_NAMES = ("<b>x</b>", "=1+1", "A | B", "$x$", "Ynys Môn")


@pytest.fixture(scope="session")
def odd_names(tmp_path_factory):
    settings = {
        "title": "Risk & <i>more</i> *now*",
        "area": "[Here](http://example.org)",
        "publisher": "=HYPERLINK(1) <Trust>",
        "contact": "a_b_c@example.org",
    }

    def build(folder):
        return series_project(folder, 74, lambda day, n: (60, (2 + 2 * n) * (day > 9)), ODD_NAMES, settings)

    return built_once(tmp_path_factory, "odd-names", build)


@pytest.fixture(scope="session")
def three_editions(tmp_path_factory):
    """A series with 1,000 cases and 100 deaths a day. Its latest 11 days always lack a fifth of their deaths."""

    def build(folder):
        project = new_project(folder, DELAY)
        for days in (74, 81, 88):
            load_series(
                project, days, lambda day, _, days=days: (1000, (day > 9) * (80 if day >= days - 11 else 100))
            )
            project.run()
        return project

    return built_once(tmp_path_factory, "three-editions", build)


@pytest.fixture
def project(three_editions, tmp_path):
    """A copy of three_editions that a test may change."""
    return copy_project(three_editions, tmp_path / "project")
