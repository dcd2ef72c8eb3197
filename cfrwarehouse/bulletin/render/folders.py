"""Putting files in place so that a reader sees all of an edition or none of it, whenever we are killed."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cfrwarehouse.warehouse.database import machine_errors, replace_file

PUBLIC, PRIVATE = 0o755, 0o700
STAGING = ".staging"


def put_folder(files: Mapping[str, bytes], folder: Path, scratch: Path, mode: int) -> None:
    if folder.is_dir() and files == {
        path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()
    }:
        return
    with _staging(folder.parent, scratch, mode) as staging:
        draft = staging / "new"
        draft.mkdir()
        draft.chmod(mode)
        for name, content in files.items():
            _write(draft / name, content, mode)
        if folder.exists():
            folder.rename(staging / "old")
        replace_file(draft, folder)


def put_files(files: Mapping[str, bytes], folder: Path, scratch: Path) -> None:
    """Replace, one by one, those public files that differ."""
    due = [
        name for name in files if not (folder / name).is_file() or (folder / name).read_bytes() != files[name]
    ]
    if due:
        with _staging(folder, scratch, PUBLIC) as staging:
            for name in due:
                _write(staging / name, files[name], PUBLIC)
                replace_file(staging / name, folder / name)


@contextmanager
def _staging(destination: Path, scratch: Path, mode: int) -> Iterator[Path]:
    """A private place from which a rename reaches the destination."""
    with machine_errors(destination):
        if not destination.exists() or mode == PRIVATE:
            destination.mkdir(exist_ok=True)
            destination.chmod(mode)
        scratch.mkdir(mode=PRIVATE, exist_ok=True)
        staging = Path(tempfile.mkdtemp(dir=scratch))
        if not _can_rename(staging, destination):
            # The destination is on another disk, so there is nowhere else to build.
            staging.rmdir()
            staging = destination / STAGING
            shutil.rmtree(staging, ignore_errors=True)
            staging.mkdir(mode=PRIVATE)
        try:
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _can_rename(source: Path, destination: Path) -> bool:
    """Ask by renaming a file that does not exist, since two mounts of one disk look alike in every other way."""
    try:
        (source / STAGING).rename(destination / STAGING)
    except OSError as error:
        return error.errno != errno.EXDEV and source.stat().st_dev == destination.stat().st_dev
    return True


def _write(path: Path, content: bytes, folder_mode: int) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    path.chmod(folder_mode & 0o666)
