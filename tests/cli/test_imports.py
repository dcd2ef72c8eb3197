import subprocess
import sys
from importlib import import_module

import pytest

from cfrwarehouse.project.early_imports import importing_meanwhile


def test_a_run_does_not_import_pandas(released_project, tmp_path):
    for feed in ("linelist", "notifications"):
        released_project.load(feed, *(tmp_path / "next_week").glob(f"*{feed}*"))
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "cfrwarehouse",
        "-C",
        released_project.layout.root,
        "run",
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "Storing the vintage" in done.stderr
    assert "duckdb" in done.stderr
    assert "pandas" not in done.stderr


def test_the_estimators_leave_scipys_parts_until_they_are_used():
    code = "import sys, cfrwarehouse.vintages.make; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split()
    assert "cfrwarehouse.estimators.smooth.splines" in modules
    assert not {"scipy.special", "scipy.linalg"} & set(modules)


def test_early_imports_end_with_their_block_and_leave_a_fault_to_the_code_that_needs_the_module(
    tmp_path, monkeypatch
):
    (tmp_path / "early_broken.py").write_text("raise ImportError('damaged')")
    (tmp_path / "early_sound.py").write_text("import time; time.sleep(0.1); finished = True")
    monkeypatch.syspath_prepend(tmp_path)
    with importing_meanwhile("early_broken", "early_sound"):
        pass
    assert sys.modules.pop("early_sound").finished
    with pytest.raises(ImportError, match="damaged"):
        import_module("early_broken")
