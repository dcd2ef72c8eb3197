import subprocess
import sys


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
