"""Loading files as they arrive, so that a bad one is noticed before the bulletin is due."""

from cfrwarehouse.project import Project

SCHEDULE = "* * * * *"


def run(project: Project) -> None:
    """Load what is waiting in the inbox."""
    project.ingest(pull=False)
