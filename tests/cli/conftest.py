import shutil

import pytest

from tests.conftest import GOLDEN, ROOT


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """Work in a folder that has the golden feeds where a fresh clone has them."""
    shutil.copytree(GOLDEN, tmp_path / GOLDEN.relative_to(ROOT), ignore=shutil.ignore_patterns("expected_*"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def folder(golden_project, tmp_path):
    """A copy of the golden project, to change at will."""
    return shutil.copytree(golden_project.layout.root, tmp_path / "project")
