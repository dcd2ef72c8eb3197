"""The weekly bulletin, which is also what `cfrwarehouse run` does."""

from datetime import date

from cfrwarehouse.project import Project
from cfrwarehouse.vintages.make import Outcome

SCHEDULE = "0 7 * * thu"


def run(project: Project, as_of: date | None = None, force: bool = False) -> Outcome:
    """Load what has arrived, store a vintage and publish its bulletin."""
    return project.run(as_of, force)
