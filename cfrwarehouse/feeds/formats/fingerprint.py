"""A file's SHA-256, worked out in a thread while DuckDB reads it."""

from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path
from threading import Event

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.folders import parts
from cfrwarehouse.feeds.formats.text import blocks


class Fingerprint:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._state = self._sizes_and_times()
        self._stop = Event()
        self._thread = ThreadPoolExecutor(1)
        self.sha256 = self._thread.submit(self._digest).result  # a function, which waits for the thread

    def _sizes_and_times(self) -> dict[Path, tuple[int, int]]:
        files = parts(self._path) if self._path.is_dir() else [self._path]
        return {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in files}

    def _digest(self) -> str:
        digest = sha256()
        for file in self._state:
            if file != self._path:  # Folder names hold data (region=London); a part's own name is random.
                digest.update(file.parent.relative_to(self._path).as_posix().encode(errors="replace"))
            for block in blocks(file):
                if self._stop.is_set():
                    return ""
                digest.update(block)
        return digest.hexdigest()

    def check_unchanged(self) -> None:
        """A file is read more than once, and must be the same each time."""
        if self._sizes_and_times() != self._state:
            raise InputError("it changed while it was being read. Load it again once it is complete.")

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown()
