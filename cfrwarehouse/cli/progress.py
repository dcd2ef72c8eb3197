"""Progress and warnings on standard error: a spinner on a terminal, plain lines anywhere else.

On a terminal each INFO record replaces the last, unless it was logged with extra={"lasting": True}.
"""

from __future__ import annotations

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger("cfrwarehouse")


class _Reporter(logging.Handler):
    def __init__(self, timestamps: bool) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(message)s" if timestamps else "%(message)s"))
        self._spins = sys.stderr.isatty() and not timestamps
        self._spinner: Progress | None = None

    def emit(self, record: logging.LogRecord) -> None:
        self.flush()
        if record.levelno == logging.WARNING:
            record = logging.makeLogRecord(
                {**vars(record), "msg": f"Warning: {record.getMessage()}", "args": ()}
            )
        if self._spins and record.levelno == logging.INFO and not hasattr(record, "lasting"):
            self._spin(record.getMessage())
        else:
            print(self.format(record), file=sys.stderr, flush=True)

    def flush(self) -> None:
        """Clear the spinner, so that the next thing printed has the line to itself."""
        if self._spinner:
            self._spinner.stop()
            self._spinner = None

    def _spin(self, step: str) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        self._spinner = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._spinner.add_task(step)
        self._spinner.start()


@contextmanager
def reporting(*, timestamps: bool) -> Iterator[None]:
    """Report the package's steps and warnings for as long as a command runs."""
    reporter = _Reporter(timestamps)
    log.addHandler(reporter)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
            yield
    finally:
        reporter.flush()
        log.removeHandler(reporter)
        log.setLevel(logging.NOTSET)


def say(text: object, *, aside: bool = False) -> None:
    """Print a result. With `aside`, print to standard error, to keep the text out of a piped table."""
    for handler in log.handlers:
        handler.flush()
    stream = sys.stderr if aside else sys.stdout
    encoding = stream.encoding or "utf-8"  # A label may have letters that this terminal lacks.
    print(str(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
