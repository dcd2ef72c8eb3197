"""Who may work on a project, and where a command may write."""

import os
import shlex
import sys
import tempfile
from pathlib import Path

from cfrwarehouse.errors import InputError
from cfrwarehouse.paths import Layout


def is_owner(layout: Layout) -> bool:
    """Whether the files that this process makes would belong to the project's owner."""
    if sys.platform == "win32":
        return True
    path = _owned_path(layout)
    owner, folder = path.stat().st_uid, path if path.is_dir() else path.parent
    # A folder that root has opened to others has no owner until a project is made in it.
    if owner == os.geteuid() or (owner == 0 and path.is_dir() and os.access(path, os.W_OK)):
        return True
    try:
        # Some network disks give every file the same owner, whoever makes it.
        with tempfile.TemporaryFile(dir=folder) as probe:
            return os.fstat(probe.fileno()).st_uid == owner
    except OSError:
        return False


def require_owner(layout: Layout) -> None:
    """Refuse any other user, root included, whose files the owner would not be able to use."""
    if not is_owner(layout):
        owner = _owner_name(layout)
        raise InputError(
            f"{layout.root} belongs to the user {owner}, and only its owner can run this command. Start it "
            f"with `sudo -u {shlex.quote(f'#{owner}' if owner.isdecimal() else owner)}`. Nothing was changed."
        )


def require_access(layout: Layout) -> None:
    """Explain a file that the owner cannot use, which would otherwise look like a damaged database."""
    databases = layout.warehouse, layout.vintages, layout.history
    for path in (*databases, layout.scratch, layout.loaded, *layout.private.glob("*lock")):
        if path.exists() and not os.access(path, os.R_OK | os.W_OK):
            owner = _owner_name(layout)
            raise InputError(
                f"{path} cannot be read and written by {owner}, who owns the project. As root, run `chown -R "
                f"{shlex.quote(owner)} {shlex.quote(str(layout.root))}`, and give the owner write permission "
                "on that file. Nothing is damaged."
            )


def refuse_public(path: Path, project: Layout | None = None) -> None:
    """Refuse a path inside any project's bulletins/, or inside the folder to which `project`'s links."""
    places = Path(os.path.abspath(path)), Path(os.path.realpath(path))  # noqa: PTH100
    for folder in (folder for place in places for folder in (place, *place.parents)):
        for layout in filter(None, (Layout(folder.parent), project)):
            if _is_site(folder, layout):
                raise InputError(
                    f"{path} cannot go in {layout.bulletins}, which is the public site. Choose another place."
                )


def _is_site(folder: Path, layout: Layout) -> bool:
    try:
        same = folder.samefile(layout.bulletins)
    except OSError:  # The site is not made until the first bulletin.
        same = os.path.realpath(folder) == os.path.realpath(layout.bulletins)
    return same and os.path.exists(layout.settings)  # noqa: PTH110


def _owned_path(layout: Layout) -> Path:
    """The path whose owner is the project's: private/, unless that is a volume that root has mounted."""
    if not layout.private.exists():
        return layout.root
    mounted = layout.private.stat().st_uid == 0 and os.access(layout.vintages, os.F_OK)
    return layout.vintages if mounted else layout.private


def _owner_name(layout: Layout) -> str:
    path = _owned_path(layout)
    try:
        return path.owner()
    except (KeyError, NotImplementedError):  # a user id with no account, or Windows
        return str(path.stat().st_uid)
