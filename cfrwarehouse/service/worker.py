"""Running a job in a process of its own, so that no crash, hang or large run can harm the service.

The child writes a line of JSON for each log message, and a last one that says how the job ended.
"""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from cfrwarehouse.project import Project
from cfrwarehouse.service.jobs import JobStatus, describe, load_job
from cfrwarehouse.warehouse.database import machine_errors

log = logging.getLogger(__name__)

TIME_LIMIT_SECONDS = 2 * 3600
_SECONDS_TO_STOP = 3


def run_in_child(root: Path, name: str) -> tuple[JobStatus, str]:
    """How the job ended. If this is interrupted, the child is stopped too."""
    command = [sys.executable, "-P", "-m", __name__, str(root), name]
    try:
        child = subprocess.Popen(
            command, cwd=root, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, start_new_session=True
        )
    except OSError as error:
        return describe(error)
    overran = threading.Event()

    def give_up() -> None:
        overran.set()
        _stop(child)

    timer = threading.Timer(TIME_LIMIT_SECONDS, give_up)
    with child:
        try:
            timer.start()
            result = _relay(child, name)
            child.wait()
        finally:
            timer.cancel()
            _stop(child)
    if overran.is_set():
        return "failed", f"It was stopped after {TIME_LIMIT_SECONDS / 3600:g} hours."
    if child.returncode < 0:
        return result or (
            "failed",
            f"It was ended by signal {-child.returncode}. Did the machine run out of memory?",
        )
    return result or ("failed", f"It stopped before finishing, with exit code {child.returncode}.")


def _relay(child: subprocess.Popen[bytes], name: str) -> tuple[JobStatus, str] | None:
    for line in child.stdout or ():
        with suppress(ValueError):  # a line cut short by a kill
            match json.loads(line):
                case [int(level), str(message)]:
                    log.log(level, "%s: %s", name, message)
                case [result, str(detail)]:
                    return result, detail
    return None


def _stop(child: subprocess.Popen[bytes]) -> None:
    """Send SIGTERM to the child and anything that it started, then SIGKILL if it is still running."""
    if sys.platform == "win32":
        child.kill()
        return
    for request in (signal.SIGTERM, signal.SIGKILL):
        if child.poll() is None:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(child.pid, request)
                child.wait(_SECONDS_TO_STOP)


class _ToParent(logging.Handler):
    def __init__(self, pipe: TextIO) -> None:
        super().__init__()
        self.pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self.send(record.levelno, record.getMessage())

    def send(self, kind: int | str, text: str) -> None:
        with suppress(OSError):  # If the service has been killed, the job may as well finish.
            self.pipe.write(json.dumps([kind, text]) + "\n")


def _main(root: str, name: str) -> None:
    parent = _ToParent(os.fdopen(os.dup(1), "w", buffering=1))
    os.dup2(2, 1)  # What the job prints goes to the service's log.
    logging.getLogger("cfrwarehouse").addHandler(parent)
    logging.getLogger("cfrwarehouse").setLevel(logging.INFO)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        project = Project(root)
        with machine_errors(project.layout.root):
            load_job(project.layout, name)(project)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGTERM)
    except Exception as error:
        parent.send(*describe(error))
    else:
        parent.send("done", "")


if __name__ == "__main__":
    _main(*sys.argv[1:])
