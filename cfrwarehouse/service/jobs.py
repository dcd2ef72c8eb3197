"""Jobs: finding one by name (the project's own, then those built in), and saying how a run of it ended."""

import ast
import sys
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any, Literal

from cfrwarehouse.errors import BusyError, CfrError, HeldError, InputError, QueryError, suggest
from cfrwarehouse.paths import Layout
from cfrwarehouse.service.schedule import Schedule, parse_schedule
from cfrwarehouse.settings import JobSettings, Settings

JobStatus = Literal["done", "held", "busy", "failed"]


def job_files(layout: Layout) -> dict[str, Path]:
    folders = (Path(str(files("cfrwarehouse.jobs"))), layout.jobs)
    paths = (path for folder in folders for path in sorted(folder.glob("*.py")))
    return {path.stem: path for path in paths if not path.name.startswith(("_", "."))}


def check_jobs(layout: Layout, settings: Settings) -> None:
    """Refuse settings that name an unknown job or give a bad schedule. The project need not exist yet."""
    known = job_files(layout)
    for name, options in settings.jobs.items():
        if name not in known:
            raise InputError(f'{layout.settings}: jobs.{name}: "{name}" is not a job. {suggest(name, known)}')
        if options.schedule is not None:
            parse_schedule(options.schedule, options.timezone, f"{layout.settings}: jobs.{name}.schedule")


def schedules(layout: Layout, settings: Settings) -> dict[str, Schedule | InputError | None]:
    """Each job's schedule: the one in the settings, else its own. None when it is off.

    A faulty file gives its error instead, so that the other jobs still run.
    """
    check_jobs(layout, settings)
    found: dict[str, Schedule | InputError | None] = {}
    for name, path in job_files(layout).items():
        options = settings.jobs.get(name, JobSettings())
        try:
            found[name] = parse_schedule(options.schedule or _own_schedule(path), options.timezone, str(path))
        except InputError as error:
            found[name] = error
    return found


def load_job(layout: Layout, name: str) -> Callable[..., Any]:
    """A job's `run` function, from its file as it now stands."""
    known = job_files(layout)
    if name not in known:
        raise InputError(f'"{name}" is not a job. {suggest(name, known)}')
    # Under this name, the job's log messages go where the package's do.
    module = ModuleType(f"cfrwarehouse.jobs.running.{name}")
    module.__file__ = str(known[name])
    sys.modules[module.__name__] = module
    exec(compile(_parse(known[name]), known[name], "exec"), vars(module))
    run: Callable[..., Any] | None = getattr(module, "run", None)
    if not callable(run):
        raise InputError(
            f"{known[name]} has no function run(project). Add one, or start the file's name with _."
        )
    return run


def describe(error: BaseException) -> tuple[JobStatus, str]:
    """The status that an error gives a run, and a detail that is safe to store and send."""
    if isinstance(error, HeldError):
        return "held", str(error)
    if isinstance(error, BusyError):
        return "busy", str(error)
    if isinstance(error, CfrError) and not isinstance(error, QueryError):
        return "failed", str(error)
    # Any other message may quote a row or a password, so only its kind and place are kept.
    frames = extract_tb(error.__traceback__)
    in_job = [frame for frame in frames if Path(frame.filename).parent.name == "jobs"]
    places = dict.fromkeys(f"{Path(f.filename).name}, line {f.lineno}" for f in frames[-1:] + in_job[-1:])
    cause = f" ({error.strerror})" if isinstance(error, OSError) and error.strerror else ""
    return "failed", f"{type(error).__name__}{cause} at {', reached from '.join(places)}."


def _own_schedule(path: Path) -> str:
    """Read SCHEDULE without running the file, so that a faulty job can harm only its own runs."""
    for statement in _parse(path).body:
        match statement:
            case ast.Assign([ast.Name("SCHEDULE")], value) | ast.AnnAssign(ast.Name("SCHEDULE"), _, value):
                if isinstance(value, ast.Constant) and isinstance(value.value, str):
                    return value.value
    raise InputError(
        f'{path} has no schedule. Add a line such as SCHEDULE = "0 7 * * thu", or start the file\'s name with _.'
    )


def _parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes(), path)
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}. Correct the job.") from None
    except (OSError, ValueError):
        raise InputError(f"{path} cannot be read as Python. Correct the job, or remove it.") from None
