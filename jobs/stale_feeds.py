"""A daily check for feeds that have stopped arriving."""

import logging

from cfrwarehouse.project import Project

SCHEDULE = "0 8 * * *"

log = logging.getLogger(__name__)


def run(project: Project) -> None:
    """Warn of each stale feed. The service then announces any that it has not announced before."""
    for feed, freshness in project.freshness().items():
        if freshness.stale:
            log.warning("The %s feed is stale: %s.", feed, freshness.phrase)
