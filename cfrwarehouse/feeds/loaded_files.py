"""The inbox files kept in private/loaded/<snapshot>/, and noticing one that has changed since it was loaded.

A stalled transfer keeps its file open, so the rest of it arrives after the file has been loaded and moved.
private/loaded.json holds each file's size and time when it last matched its snapshot, which saves reading
it again, or null if the snapshot turned out to be incomplete.

A move between file systems is a copy, which would cut the transfer off. So a file on another file system
first spends a day in inbox/<feed>/.loaded/<snapshot>/.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

from cfrwarehouse.paths import Layout
from cfrwarehouse.settings import FEEDS
from cfrwarehouse.warehouse.database import replace_file

PARKED = ".loaded"
PARKED_SECONDS = 24 * 3600

Stamp = list[float]  # size and modification time


def changed_files(layout: Layout) -> dict[Path, Stamp]:
    """The loaded files whose size or time is not as recorded, or that have no record."""
    records = _read(layout)
    stamps = {path: stamp(path) for path in sorted([*layout.loaded.glob("[0-9]*/*"), *parked_files(layout)])}
    return {
        path: now for path, now in stamps.items() if now and records.get(_key(path), []) not in (now, None)
    }


def parked_files(layout: Layout) -> list[Path]:
    """The loaded files that are still on the inbox's file system."""
    return [path for feed in FEEDS for path in (layout.inbox / feed / PARKED).glob("[0-9]*/*")]


def incomplete_files(layout: Layout) -> list[Path]:
    """Where each file that was loaded before it was complete was kept. Its folder names the snapshot."""
    records = _read(layout)
    resized = [p for p, now in changed_files(layout).items() if (records.get(_key(p)) or now)[0] != now[0]]
    return [layout.loaded / key for key, record in records.items() if record is None] + resized


def stamp(path: Path) -> Stamp | None:
    """None for a file that has gone, and for a link, whose target is its owner's to change."""
    try:
        files = [part.stat() for part in (path, *path.rglob("*")) if part.is_file()]
    except OSError:
        return None
    if path.is_symlink() or not files:
        return None
    return [sum(file.st_size for file in files), max(file.st_mtime for file in files)]


def record(layout: Layout, path: Path, matching: Stamp | None) -> None:
    """Note that a loaded file matched its snapshot when it had this stamp; None marks the snapshot incomplete."""
    _write(layout, _read(layout) | {_key(path): matching})


def erase_loaded(layout: Layout, snapshot: int) -> None:
    """Delete a snapshot's files and their records."""
    for parent in (layout.loaded, *(layout.inbox / feed / PARKED for feed in FEEDS)):
        if (parent / str(snapshot)).exists():
            shutil.rmtree(parent / str(snapshot))
    if records := _read(layout):
        _write(layout, {key: kept for key, kept in records.items() if not key.startswith(f"{snapshot}/")})


def checksum(path: Path) -> str:
    from cfrwarehouse.feeds.formats.fingerprint import Fingerprint

    with closing(Fingerprint(path)) as fingerprint:
        return fingerprint.sha256()


def has_checksum(path: Path, sha256: str) -> bool:
    """False too for anything that cannot be read as a file, or as a folder of Parquet parts."""
    try:
        return (path.is_file() or path.is_dir()) and checksum(path) == sha256
    except (OSError, ValueError):
        return False


def _key(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def _read(layout: Layout) -> dict[str, Stamp | None]:
    try:
        return dict(json.loads(layout.loaded_list.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError):
        return {}


def _write(layout: Layout, records: dict[str, Stamp | None]) -> None:
    draft = layout.loaded_list.with_suffix(".new")
    draft.write_text(json.dumps(records), encoding="utf-8")
    replace_file(draft, layout.loaded_list)
