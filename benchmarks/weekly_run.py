"""A weekly run at the paper's size, against the same run by the first release. A part of speed.py."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from timing import COMMAND, Cost, Result, measure, middle_round, ratio

from cfrwarehouse.feeds.inbox import STILL_SECONDS
from cfrwarehouse.simulation.course import FIRST_DAY, LAST_DAY
from cfrwarehouse.simulation.epidemic import simulate

RELEASE = "a58664b"  # version 0.1.0
CASES = 130_000
EARLIER_SNAPSHOTS = 12
ROUNDS = 11
STATES = {"loaded": "files loaded", "inbox": "files in the inbox"}


class Version(NamedTuple):
    """One version of the software, and the folder that holds the projects that it made."""

    folder: Path
    env: dict[str, str] | None = None

    def command(self, *arguments: object) -> Cost:
        return measure(*COMMAND, *arguments, env=self.env)

    def prepare(self, earlier: dict[str, list[Path]], newest: dict[str, Path]) -> None:
        """Two projects that have published last week's vintage. One has loaded this week's files."""
        inbox, loaded = self.folder / "inbox", self.folder / "loaded"
        self.command("init", inbox, "--set", "simulated=true")
        for feed, paths in earlier.items():
            self.command("-C", inbox, "load", feed, *paths)
        self.command("-C", inbox, "run")
        shutil.copytree(inbox, loaded)
        for feed, path in newest.items():
            self.command("-C", loaded, "load", feed, path)
            shutil.copy(path, inbox / "inbox" / feed)

    def run(self, state: str) -> Cost:
        trial = shutil.copytree(self.folder / state, self.folder / "trial")
        if state == "inbox":
            time.sleep(STILL_SECONDS)  # or else the run would wait for the files to finish arriving
        cost = self.command("-C", trial, "run")
        if not (trial / "bulletins" / str(LAST_DAY) / "bulletin.html").is_file():
            sys.exit(f"The run in {trial} published no bulletin for {LAST_DAY}.")
        shutil.rmtree(trial)
        return cost


def first_release(folder: Path) -> Version:
    """Take it from the repository's history, laid out as when installed. It uses this environment's libraries."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        sys.exit(f"This part needs commit {RELEASE}. In a shallow clone, run `git fetch --unshallow` first.")
    code = folder / "code"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(code, filter="data")
    for name in ("jobs", "migrations", "sql", "templates"):
        (code / name).rename(code / "cfrwarehouse" / name)
    env = os.environ | {"PYTHONPATH": str(code)}
    measure(sys.executable, "-m", "compileall", code / "cfrwarehouse")
    is_release = (
        f"import cfrwarehouse.sql as sql; assert sql.__file__.startswith({str(code)!r}), sql.__file__"
    )
    measure(sys.executable, "-P", "-c", is_release, env=env)
    return Version(folder, env)


def weekly(folder: Path) -> Iterator[Result]:
    now, release = Version(folder / "now"), first_release(folder / "release")
    epidemic = simulate(CASES)
    mondays = [LAST_DAY - timedelta(weeks=back) for back in range(EARLIER_SNAPSHOTS, 0, -1)]
    days = {"locations": [FIRST_DAY], "linelist": mondays, "notifications": mondays}
    earlier = {feed: [epidemic.write(folder, feed, day) for day in days[feed]] for feed in days}
    newest = {feed: epidemic.write(folder, feed, LAST_DAY) for feed in days}
    for version in (now, release):
        version.prepare(earlier, newest)
    for state, name in STATES.items():
        rounds = [(now.run(state), release.run(state)) for _ in range(ROUNDS)]
        yield ratio(f"a weekly run, {name}, against {RELEASE}", *middle_round(rounds), 0.75)
