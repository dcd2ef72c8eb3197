"""Which files in a folder of Parquet parts hold its current rows.

Table formats leave replaced files in place, and a job that fails leaves some of its output. Reading every
file would then count some rows twice, or miss some.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import duckdb

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds.formats.table import path_sql

_EXPORT = "Export its current rows to a plain Parquet file or folder, and load that."


def parts(folder: Path) -> list[Path]:
    """The files of data, without the markers and checksums that Spark and Hive leave among them."""
    root = folder.resolve()
    while "=" in root.name and not (root / "_delta_log").is_dir():  # It is one partition of a table.
        root = root.parent
    if (root / ".hoodie").is_dir() or (
        root.name == "data" and any(root.parent.glob("metadata/*.metadata.json"))
    ):
        raise InputError(f"it is a Hudi or Iceberg table, whose files include replaced rows. {_EXPORT}")
    if (root / "_delta_log").is_dir():
        inside = folder.resolve()
        return [
            folder / path.relative_to(inside) for path in _delta_parts(root) if path.is_relative_to(inside)
        ]
    everything = sorted(folder.rglob("*"))
    _check_finished(folder, everything)
    files = (path for path in everything if path.is_file())
    replaced = {
        log.parent / name
        for log in everything
        if re.fullmatch(r"_committed_\d+", log.name)  # Databricks lists here the files that a job replaced.
        for name in re.findall(
            r'"([^"]+)"', log.read_text(errors="replace").partition('"removed"')[2].split("]")[0]
        )
    }
    return [p for p in files if p not in replaced and not any(map(_is_marker, p.relative_to(folder).parts))]


def lacks_success_marker(folder: Path, files: list[Path]) -> bool:
    """Whether Spark wrote these parts, going by their names, but left no sign that it finished."""
    by_spark = all(re.fullmatch(r"part-\d{5}-[-\w]{36}.*[-.]c\d{3}\..*", file.name) for file in files)
    places = (folder.resolve(), *folder.resolve().parents[:3], files[0].parent)
    return by_spark and not any(
        (place / name).exists() for place in places for name in ("_SUCCESS", "_delta_log")
    )


def _is_marker(name: str) -> bool:
    return name.startswith((".", "_")) and "=" not in name


def _check_finished(folder: Path, everything: list[Path]) -> None:
    succeeded = (folder / "_SUCCESS").exists()
    for path in everything:
        staged = path.name == "_temporary" or path.name.startswith((".spark-staging", ".hive-staging"))
        uncommitted = path.name.startswith("_started_") and not (
            path.with_name(path.name.replace("_started_", "_committed_")).exists()
        )
        if uncommitted or (staged and (not succeeded or any(file.is_file() for file in path.rglob("*")))):
            raise InputError(
                f"it holds {path.name}, so the job that writes it has not finished and rows may be missing. "
                "Wait for that job, or run it again."
            )


def _delta_parts(table: Path) -> list[Path]:
    """The files that a Delta table's log has added and not since removed."""
    current: dict[str, dict[str, Any]] = {}
    renames_columns = False
    try:
        for action in _delta_actions(table / "_delta_log"):
            if added := action.get("add"):
                current[unquote(added["path"])] = added
            if removed := action.get("remove"):
                current.pop(unquote(removed["path"]), None)
            if described := action.get("metaData"):
                renames_columns = "delta.columnMapping.physicalName" in described["schemaString"]
    except (ValueError, KeyError, TypeError, AttributeError, duckdb.Error):
        raise InputError(
            f"its Delta log is damaged, incomplete or of a kind that is not read. {_EXPORT}"
        ) from None
    if renames_columns or any(added.get("deletionVector") for added in current.values()):
        raise InputError(f"it is a Delta table with deletion vectors or column mapping. {_EXPORT}")
    if not current:
        raise InputError("it is a Delta table with no current rows. Check the job that writes it.")
    for name, added in current.items():
        partitioned_by_folder = all(f"{column}=" in name for column in added.get("partitionValues") or ())
        if Path(name).is_absolute() or ".." in Path(name).parts or not (table / name).is_file():
            raise InputError(f"its Delta log lists a file that is not in the folder. {_EXPORT}")
        if not partitioned_by_folder:
            raise InputError(f"it is a Delta table whose partitions are not named by its folders. {_EXPORT}")
    return [table / name for name in sorted(current)]


def _delta_actions(log: Path) -> Iterator[dict[str, Any]]:
    """The log's entries in order: from the first commit if that is still there, else from the last checkpoint."""
    commits = sorted(log.glob(f"{'[0-9]' * 20}.json"))
    version = 0
    if not commits or int(commits[0].stem):
        last = max(log.glob("*.checkpoint*.parquet")).name[:20]
        version = int(last) + 1
        files = ", ".join(map(path_sql, log.glob(f"{last}.checkpoint*.parquet")))
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
            entries = db.execute(f"select entry from read_parquet([{files}]) as entry").fetchall()
        if any(entry.get("sidecar") for (entry,) in entries):
            raise ValueError("The checkpoint keeps its entries in other files.")
        yield from (entry | {"remove": None} for (entry,) in entries)  # These removals are already applied.
    for expected, commit in enumerate((c for c in commits if int(c.stem) >= version), version):
        if int(commit.stem) != expected:
            raise ValueError("A commit is missing.")
        actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
        # A commit may remove a file and add it again, in either order.
        yield from sorted(actions, key=lambda action: "add" in action)
