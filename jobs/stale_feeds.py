"""A daily look for feeds that have stopped arriving."""

import logging

from cfrwarehouse.project import Project
from cfrwarehouse.project.freshness import feed_ages

SCHEDULE = "0 8 * * *"

log = logging.getLogger(__name__)


def run(project: Project) -> None:
    """Warn of each stale feed. After this job, the service also announces those that have newly become so."""
    for age in feed_ages(project.layout, project.settings):
        if age.stale:
            log.warning("The %s feed is stale: %s.", age.feed, age.phrase)
