"""Copies of projects that are costly to build."""

import os
import shutil
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock

from cfrwarehouse import Project
from cfrwarehouse.paths import Layout
from cfrwarehouse.warehouse.database import connect


@cache
def _empty_databases():
    with tempfile.TemporaryDirectory() as folder:
        layout = Project.create(folder).layout
        return layout.warehouse.read_bytes(), layout.vintages.read_bytes()


def new_warehouse(path):
    """Write an empty warehouse, and give its path."""
    path.write_bytes(_empty_databases()[0])
    return path


def new_project(folder, settings=None):
    """The same as Project.create, but its databases are copied, which saves most of a second."""
    layout = Layout(Path(folder))
    layout.private.mkdir(mode=0o700, parents=True)
    new_warehouse(layout.warehouse)
    layout.vintages.write_bytes(_empty_databases()[1])
    for path in (layout.warehouse, layout.vintages):
        os.utime(path, (0, 1e9))  # A file that was written just now has its version checked at every call.
    return Project.create(folder, settings)


@contextmanager
def connect_and_discard(path):
    """A connection for a fixture. What the test changed is left in the log, since a checkpoint is slow."""
    with suppress(_DiscardError), connect(path) as db:
        yield db
        db.execute("pragma disable_checkpoint_on_shutdown")
        raise _DiscardError


class _DiscardError(Exception):
    pass


def copy_project(project, folder):
    return Project(shutil.copytree(project.layout.root, folder))


def built_once(tmp_path_factory, name, build):
    """This worker's copy of the project that build(folder) returns. The first worker to ask builds it."""
    base = tmp_path_factory.getbasetemp()
    original = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"original-{name}"
    with FileLock(original.with_suffix(".lock")):
        if not original.exists():
            build(tmp_path_factory.mktemp("draft")).layout.root.rename(original)
    return copy_project(Project(original), base / name)
