"""A project that has been running for some weeks, on simulated feeds."""

import logging
from datetime import date, timedelta
from pathlib import Path

from cfrwarehouse.errors import InputError
from cfrwarehouse.paths import Layout
from cfrwarehouse.project import Project
from cfrwarehouse.simulation.course import FIRST_DAY, LAST_DAY
from cfrwarehouse.simulation.epidemic import FILE_PREFIX, simulate

log = logging.getLogger(__name__)

SETTINGS = {
    "title": "COVID-19 case fatality risk in care homes (simulated data)",
    "area": "Simulated England",
    "simulated": True,
}


def build_demo(
    folder: Path, *, cases: int = 100_000, homes: int = 15_000, weeks: int = 6, unpublished: int = 3
) -> Project:
    """Load and run each week's snapshots in turn. An earlier demo in the folder is finished, not replaced.

    Before the `weeks` that have a bulletin come `unpublished` weeks that have only a line list.
    """
    project = _open_or_create(folder)
    done = {str(vintage)[:10] for vintage in project.vintages()["vintage"]}
    mondays = [LAST_DAY - timedelta(weeks=back) for back in reversed(range(weeks))]
    due = [monday for monday in mondays if str(monday) not in done]
    if not due:
        project.run()
        return project

    log.info("Simulating %s cases in %s care homes", f"{cases:,}", f"{homes:,}")
    epidemic = simulate(cases, homes)
    files = project.layout.root / "simulated-feeds"
    files.mkdir(exist_ok=True)
    project.load("locations", *(epidemic.write(files, "locations", month) for month in _months()))
    # The smooth method's track record needs earlier snapshots, whose final counts are now known.
    for back in range(unpublished, 0, -1):
        project.load("linelist", epidemic.write(files, "linelist", mondays[0] - timedelta(weeks=back)))
    for monday in due:
        for feed in ("linelist", "notifications"):
            project.load(feed, epidemic.write(files, feed, monday))
        project.run(monday)
        log.info("Published the simulated bulletin for %s", monday, extra={"lasting": True})
    return project


def _months() -> list[date]:
    days = (FIRST_DAY + timedelta(days=n) for n in range((LAST_DAY - FIRST_DAY).days))
    return [day for day in days if day.day == 1]


def _open_or_create(folder: Path) -> Project:
    root = folder.expanduser()
    if not root.exists() or (root.is_dir() and not any(root.iterdir())):
        return Project.create(root, SETTINGS)
    if not (Layout(root).settings.is_file() and _is_demo(Project(root))):
        raise InputError(
            f"{folder} already holds something other than the demo, so it was left alone. Name a new "
            "folder: `cfrwarehouse demo DIR`."
        )
    return Project(root)


def _is_demo(project: Project) -> bool:
    return project.settings.simulated and all(
        name.startswith(FILE_PREFIX) for name in project.snapshots()["file_name"]
    )
