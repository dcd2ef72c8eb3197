"""Running a command in a real process that meets with a mishap at a chosen moment.

The process watches its own steps (each SQL statement, commit, file written and rename) and the mishap
strikes just before the step that the test names. Processes are forked from a server that has already
done the imports, so each costs little.
"""

import multiprocessing
import os
import re
import resource
import signal
import sys
from subprocess import CompletedProcess

from duckdb import DuckDBPyConnection

from cfrwarehouse.cli import main
from cfrwarehouse.feeds import inbox
from cfrwarehouse.warehouse import migrate

_processes = multiprocessing.get_context("forkserver")
_SLOW_IMPORTS = ("cli", "feeds.load", "vintages.make", "bulletin.publish", "service.runner")
_processes.set_forkserver_preload(["pytest", *(f"cfrwarehouse.{name}" for name in _SLOW_IMPORTS)])


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


def fill_the_disk():
    """From now on, every write to a file fails, as it does on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def command(project, *arguments, mishap=None, before=(), newer=False):
    """Run a command. `before` holds patterns for steps, in order; the mishap strikes at the last.

    With `newer`, the command is of a later release, which has one more migration.
    """
    arguments = ["-C", str(project.layout.root), *map(str, arguments)]
    reader, writer = _processes.Pipe(duplex=False)
    process = _processes.Process(target=_run, args=(arguments, writer, mishap, list(before), newer))
    process.start()
    writer.close()
    with reader, open(reader.fileno(), closefd=False) as output:
        said = output.read()
    process.join()
    return CompletedProcess(arguments, process.exitcode, stderr=said)


def _run(arguments, output, mishap, before, newer):
    for stream in (1, 2):
        os.dup2(output.fileno(), stream)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    inbox.STILL_SECONDS = 0
    if newer:
        _add_migration()

    def step(text):
        if before and re.search(before[0], text):
            del before[0]
            if not before:
                mishap()

    _watch(step)
    main(arguments)


def _watch(step):
    execute, commit = DuckDBPyConnection.execute, DuckDBPyConnection.commit

    def watched_execute(db, query, *parameters, **options):
        step(" ".join(str(query).split()))
        return execute(db, query, *parameters, **options)

    def watched_commit(db):
        step("commit")
        commit(db)
        step("committed")

    def audit(event, details):
        if event == "os.rename":
            step(f"rename to {details[1]}")
        elif event == "open" and details[2] & os.O_WRONLY:
            step(f"write {details[0]}")

    DuckDBPyConnection.execute, DuckDBPyConnection.commit = watched_execute, watched_commit
    sys.addaudithook(audit)


def _add_migration():
    released = migrate._sql_files

    def with_next(package, folder):
        files = released(package, folder)
        added = f"{len(files) + 1:04}_next.sql", "create table meta.added as select 1 as one"
        return [*files, added] if package == "migrations" else files

    migrate._sql_files = with_next
