import shutil

import pytest

from tests.conftest import GOLDEN


@pytest.fixture
def beside_feeds(tmp_path, monkeypatch):
    """Work in an empty folder that holds the golden feeds."""
    shutil.copytree(GOLDEN, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("expected_*"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def folder(golden_project, tmp_path):
    """A copy of the golden project, to change at will."""
    return shutil.copytree(golden_project.layout.root, tmp_path / "project")
