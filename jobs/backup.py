"""A backup each week, of which the latest few are kept."""

from cfrwarehouse.project import Project
from cfrwarehouse.project.backup import drop_old_backups, next_backup

SCHEDULE = "0 2 * * fri"


def run(project: Project) -> None:
    """Make a new backup, and only then drop the oldest."""
    options = project.settings.backup
    project.backup(next_backup(project.layout, options.folder))
    drop_old_backups(project.layout, options.keep)
