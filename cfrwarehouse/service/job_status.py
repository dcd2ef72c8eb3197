"""How a run of a job ended, in words that are safe to store and send."""

from pathlib import Path
from traceback import extract_tb
from typing import Literal

from cfrwarehouse.errors import BusyError, CfrError, HeldError

JobStatus = Literal["done", "held", "busy", "failed"]


def describe(error: BaseException) -> tuple[JobStatus, str]:
    """The status that an error gives a run, and the detail to record."""
    if isinstance(error, HeldError):
        return "held", str(error)
    if isinstance(error, BusyError):
        return "busy", str(error)
    if isinstance(error, CfrError):
        return "failed", str(error)
    # Any other message may quote a row or a password, so only its kind and place are kept.
    frames = extract_tb(error.__traceback__)
    in_job = [frame for frame in frames if Path(frame.filename).parent.name == "jobs"]
    places = dict.fromkeys(f"{Path(f.filename).name}, line {f.lineno}" for f in frames[-1:] + in_job[-1:])
    cause = f" ({error.strerror})" if isinstance(error, OSError) and error.strerror else ""
    return "failed", f"{type(error).__name__}{cause} at {', reached from '.join(places)}."
