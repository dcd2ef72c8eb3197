"""The scheduled backups. Only those listed in private/backups.json are ever deleted."""

import json
import secrets
import shutil
from datetime import UTC, datetime
from pathlib import Path

from cfrwarehouse.paths import Layout
from cfrwarehouse.project.backup import draft_of
from cfrwarehouse.warehouse.database import replace_file


def next_backup(layout: Layout, folder: str) -> Path:
    """A new name, listed before it is used so that even a backup cut short gets tidied away."""
    # The random part keeps apart projects that share a folder and a schedule.
    name = f"{layout.root.name}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(2)}"
    path = (layout.root / Path(folder).expanduser() / name).resolve()
    _write(layout, [*_read(layout), path])
    return path


def drop_old_backups(layout: Layout, keep: int) -> None:
    listed = _read(layout)
    whole = [path for path in listed if path.is_dir() and not path.is_symlink()]
    for path in listed:
        shutil.rmtree(draft_of(path), ignore_errors=True)
    for path in whole[:-keep]:
        # Renamed first, so that a half-deleted backup is never taken for a whole one.
        shutil.rmtree(path.rename(draft_of(path)))
    _write(layout, whole[-keep:])


def _read(layout: Layout) -> list[Path]:
    """A copy of the project inherits this list, but not the right to delete the original's backups."""
    try:
        listed = json.loads(_ledger(layout).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return []
    return [Path(path) for path in listed.get(str(layout.root.resolve()), [])]


def _write(layout: Layout, paths: list[Path]) -> None:
    draft = _ledger(layout).with_suffix(".new")
    draft.write_text(
        json.dumps({str(layout.root.resolve()): list(map(str, paths))}, indent=1), encoding="utf-8"
    )
    replace_file(draft, _ledger(layout))


def _ledger(layout: Layout) -> Path:
    return layout.private / "backups.json"
