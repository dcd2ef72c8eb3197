"""A daily look for feeds that have stopped arriving."""

import logging

from cfrwarehouse.project import Project
from cfrwarehouse.service.announce import announce
from cfrwarehouse.service.freshness import feed_ages

SCHEDULE = "0 8 * * *"

log = logging.getLogger(__name__)


def run(project: Project) -> None:
    """Warn of each stale feed, and announce those that have newly become so."""
    settings = project.settings
    for age in feed_ages(project.layout, settings):
        if age.stale:
            log.warning("The %s feed is stale: %s.", age.feed, age.phrase)
    announce(project, settings, stale=True)
