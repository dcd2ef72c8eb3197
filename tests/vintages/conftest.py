from contextlib import closing

import pytest

from tests.conftest import GOLDEN, GOLDEN_FEEDS
from tests.support.projects import OpenProject, golden_linelist, series
from tests.support.ready_made import built_once, copy_project, new_project


@pytest.fixture(scope="session")
def no_vintage(tmp_path_factory):
    """An empty project, with a delay of exactly five days."""
    settings = {"delay.days": 5, "feeds.series.cumulative": False}
    return new_project(tmp_path_factory.mktemp("empty"), settings)


@pytest.fixture(scope="session")
def one_vintage(no_vintage, tmp_path_factory):
    """A series with a risk of exactly 10%, published as of 2021-01-20."""

    def build(folder):
        project = copy_project(no_vintage, folder / "project")
        with closing(OpenProject(project)) as opened:
            opened.load("series", series("2021-01-20"), "2021-01-20")
            opened.run()
        project.vintages()  # brings results.duckdb up to date
        return project

    return built_once(tmp_path_factory, "one-vintage", build)


@pytest.fixture(scope="session")
def two_vintages(no_vintage, tmp_path_factory):
    """The golden line list and register with a fitted delay, as of 2021-01-20 and then 2021-01-27.

    The first lacks the deaths of its last twelve days among those aged 85 or over: they were reported late.
    """

    def build(folder):
        project = copy_project(no_vintage, folder / "project")
        early = golden_linelist("2021-01-20")
        early.loc[(early["death_date"] > "2021-01-08") & (early["age"].astype(float) >= 85), "death_date"] = (
            None
        )
        with closing(OpenProject(project)) as opened:
            opened.change_settings(delay={})
            opened.load_files("locations", [GOLDEN / name for name in GOLDEN_FEEDS["locations"]])
            opened.load("linelist", early, "2021-01-20")
            opened.load("linelist", golden_linelist(), "2021-01-27")
            opened.backfill("2021-01-20", "2021-01-27")
        project.vintages()
        return project

    return built_once(tmp_path_factory, "two-vintages", build)


@pytest.fixture
def project(one_vintage, tmp_path):
    """A copy of one_vintage, to be changed."""
    return copy_project(one_vintage, tmp_path / "project")


@pytest.fixture
def empty(no_vintage, tmp_path):
    opened = OpenProject(copy_project(no_vintage, tmp_path / "project"))
    yield opened
    opened.discard()


@pytest.fixture
def opened(project):
    opened = OpenProject(project)
    yield opened
    opened.discard()


@pytest.fixture
def linked(two_vintages, tmp_path):
    opened = OpenProject(copy_project(two_vintages, tmp_path / "project"))
    opened.change_settings(delay={})
    yield opened
    opened.discard()
