"""Taking an edition down in the project's backups too, so that restoring one does not publish it again."""

import logging

import duckdb

from cfrwarehouse.bulletin.publish import publish_missing
from cfrwarehouse.errors import CfrError
from cfrwarehouse.paths import Layout
from cfrwarehouse.project.backup import managed_backups
from cfrwarehouse.project.folder import exclusive
from cfrwarehouse.settings import Settings
from cfrwarehouse.vintages.catalog import vintages, withdraw
from cfrwarehouse.warehouse.database import connect

log = logging.getLogger(__name__)


def take_down_in_backups(layout: Layout, settings: Settings, vintage: str, reason: str) -> None:
    """The caller holds the project's lock."""
    for backup in map(Layout, managed_backups(layout, settings.backup.folder)):
        try:
            with exclusive(backup), connect(backup.vintages, scratch=backup.scratch) as db:
                if vintage in (each.vintage for each in vintages(db)):
                    log.info("Taking it down in %s", backup.root)
                    withdraw(db, vintage, reason, take_down=True)
                    publish_missing(db, backup, settings.disclosure)
        except (CfrError, OSError, duckdb.Error):
            log.warning(
                "The backup %s could not be opened or changed, and restoring it may publish the edition again. "
                "Delete it, or make it available and repeat this command.",
                backup.root,
            )
