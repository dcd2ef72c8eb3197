"""The inbox files kept in private/loaded/<snapshot>/, and noticing one that has changed since it was loaded.

A stalled transfer keeps its file open, so the rest of it arrives after the file has been loaded and moved.
private/loaded.json holds a record of each file, which saves reading it again. An archive holds several
snapshots, and is kept under the newest.

A move between file systems is a copy, which would cut the transfer off. So a file on another file system
first spends a day in inbox/<feed>/.loaded/<snapshot>/.
"""

import json
import os
import shutil
from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from cfrwarehouse.paths import Layout
from cfrwarehouse.settings import FEEDS
from cfrwarehouse.warehouse.database import replace_file

PARKED = ".loaded"
PARKED_SECONDS = 24 * 3600

Stamp = list[float]  # size and modification time


class LoadedFile(NamedTuple):
    snapshots: list[int]
    stamp: Stamp | None  # when it last matched its snapshots; None if they turned out to be incomplete
    sha256: str | None = None  # an archive's. Any other file's checksum is its snapshot's


def changed_files(layout: Layout) -> dict[Path, Stamp]:
    """The loaded files whose size or time is not as recorded, or that have no record."""
    records = _read(layout)
    stamps = {path: stamp(path) for path in sorted([*layout.loaded.glob("[0-9]*/*"), *parked_files(layout)])}
    return {
        path: now
        for path, now in stamps.items()
        if now and not (_key(path) in records and records[_key(path)].stamp in (now, None))
    }


def parked_files(layout: Layout) -> list[Path]:
    """The loaded files that are still on the inbox's file system."""
    return [path for feed in FEEDS for path in (layout.inbox / feed / PARKED).glob("[0-9]*/*")]


def incomplete_snapshots(layout: Layout) -> dict[int, str]:
    """Each snapshot that came only from a file that was still arriving, and that file's name."""
    records = _read(layout)
    sizes = {_key(path): size for path, (size, _) in changed_files(layout).items()}
    short = [key for key, r in records.items() if not r.stamp or sizes.get(key, r.stamp[0]) != r.stamp[0]]
    whole = {number for key, r in records.items() if key not in short for number in r.snapshots}
    return {n: Path(key).name for key in short for n in records[key].snapshots if n not in whole}


def stamp(path: Path) -> Stamp | None:
    """None for a file that has gone, and for a link, whose target is its owner's to change."""
    try:
        files = [part.stat() for part in (path, *path.rglob("*")) if part.is_file()]
    except OSError:
        return None
    if path.is_symlink() or not files:
        return None
    return [sum(file.st_size for file in files), max(file.st_mtime for file in files)]


def record_of(layout: Layout, path: Path) -> LoadedFile | None:
    return _read(layout).get(_key(path))


def record(layout: Layout, path: Path, loaded: LoadedFile) -> None:
    _write(layout, _read(layout) | {_key(path): loaded})


def archive_checksums(layout: Layout, snapshot: int) -> set[str]:
    """The checksums of the archives from the inbox that held this snapshot."""
    return {r.sha256 for r in _read(layout).values() if r.sha256 and snapshot in r.snapshots}


def erase_loaded(layout: Layout, snapshot: int) -> None:
    """Delete every kept file that holds a snapshot, and strike the snapshot from the records."""
    records = _read(layout)
    names = [str(snapshot), *(key for key, r in records.items() if snapshot in r.snapshots)]
    for parent in (layout.loaded, *(layout.inbox / feed / PARKED for feed in FEEDS)):
        for name in names:
            delete(parent / name)
    if records:
        rest = {key: [n for n in r.snapshots if n != snapshot] for key, r in records.items()}
        _write(layout, {key: r._replace(snapshots=rest[key]) for key, r in records.items() if rest[key]})


def delete(path: Path) -> None:
    """Delete a file, a link or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


def checksum(path: Path) -> str:
    from cfrwarehouse.feeds.formats.fingerprint import Fingerprint

    with closing(Fingerprint(path)) as fingerprint:
        return fingerprint.sha256()


def has_checksum(path: Path, checksums: Collection[str]) -> bool:
    """False too for anything that cannot be read as a file, or as a folder of Parquet parts."""
    try:
        return (path.is_file() or path.is_dir()) and checksum(path) in checksums
    except (OSError, ValueError):
        return False


def _key(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"


def _read(layout: Layout) -> dict[str, LoadedFile]:
    try:
        stored = json.loads(layout.loaded_list.read_text(encoding="utf-8"))
        return {key: LoadedFile(**fields) for key, fields in stored.items()}
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _write(layout: Layout, records: dict[str, LoadedFile]) -> None:
    draft = layout.loaded_list.with_suffix(".new")
    draft.write_text(json.dumps({key: r._asdict() for key, r in records.items()}), encoding="utf-8")
    replace_file(draft, layout.loaded_list)
