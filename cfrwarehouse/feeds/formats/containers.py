"""Finding the table in a file, archive, workbook or folder. The first bytes give the format, not the extension."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from duckdb import DuckDBPyConnection

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.formats.delimited import delimited_table
from cfrwarehouse.feeds.formats.folders import lacks_success_marker, parts
from cfrwarehouse.feeds.formats.parquet import is_parquet, parquet_table
from cfrwarehouse.feeds.formats.table import TextTable
from cfrwarehouse.feeds.formats.text import BLOCK, as_utf8
from cfrwarehouse.feeds.formats.workbook_cells import XLS_SIGNATURE
from cfrwarehouse.feeds.formats.workbooks import Member, sheets
from cfrwarehouse.feeds.parse.cells import quoted
from cfrwarehouse.feeds.parse.header import FeedSchema
from cfrwarehouse.feeds.series.headings import dates_across

_COMPRESSED: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh[1-9](1AY&|\x17rE8)": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_HIDDEN_NAME = r"(^|/)([._]|~\$)[^/]*$"
_MAX_NESTING = 3
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, ValueError)


class SeveralTablesError(InputError):
    """More than one sheet or member has the feed's columns."""


def open_table(db: DuckDBPyConnection, path: Path, schema: FeedSchema, folder: Path) -> TextTable:
    """The table in a file or folder that holds the feed. Whatever is unpacked goes in `folder`."""
    if any(re.search(r"[\\\ud800-\udfff]", part) for part in path.absolute().parts[1:]):
        link = _new_folder(folder) / "link"  # DuckDB misreads a path with a backslash or invalid UTF-8.
        link.symlink_to(path.absolute())
        path = link
    if path.is_dir():
        return _folder_table(db, path)
    found = dict(_unpack(path, "", schema.options.sheet, folder, 0))
    if len(found) > 1 and all(is_parquet(file.path) for file in found.values()) and not schema.options.sheet:
        raise InputError("it holds several Parquet files. Unpack it, and load the folder.")
    found = _named_sheets(found, schema)
    tables, errors = [], []
    for part, file in found.items():
        try:
            tables.append(replace(_table(db, file, schema, folder), part=part))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("it is empty. Export or download it again.")
    return _pick_table(tables, schema)


def _folder_table(db: DuckDBPyConnection, path: Path) -> TextTable:
    files = parts(path)
    if not files or not all(map(is_parquet, files)):
        raise InputError("it is a folder, and not one of Parquet parts alone. Name the files in it instead.")
    table = parquet_table(db, files, partitioned=any("=" in str(f.parent.relative_to(path)) for f in files))
    if lacks_success_marker(path, files):
        table.warnings.append(
            "it has Spark's parts but no _SUCCESS file, so some may be missing. Check that the job and any "
            "copying had finished."
        )
    return table


def _table(db: DuckDBPyConnection, file: Member, schema: FeedSchema, folder: Path) -> TextTable:
    if is_parquet(file.path):
        return parquet_table(db, [file.path])
    own = _new_folder(folder)
    encoding = None if file.is_sheet else schema.options.encoding  # A sheet has been rewritten in UTF-8.
    text = as_utf8(file.path, encoding, own / "utf-8", schema.section)
    text = text._replace(warnings=[*file.warnings, *text.warnings])
    return delimited_table(text, schema, own / "repaired", counts_from_1904=file.counts_from_1904)


def _named_sheets(found: dict[str, Member], schema: FeedSchema) -> dict[str, Member]:
    sheet = schema.options.sheet
    if sheet is None or list(found) == [""]:
        return found
    named = {
        part: file
        for part, file in found.items()
        if sheet.casefold().strip() in (name.casefold().strip() for name in (part, *part.split("/")))
    }
    if not named:
        raise InputError(
            f"it has no sheet {quoted(sheet)}, only {', '.join(map(quoted, found))}. "
            f"Correct sheet under {schema.section}."
        )
    return named


def _pick_table(tables: list[TextTable], schema: FeedSchema) -> TextTable:
    complete = [table for table in tables if schema.fit(table.names)[0]]
    if schema.feed == "series" and not complete:
        complete = [table for table in tables if dates_across(table.names)]
    if len(complete) > 1:
        raise SeveralTablesError(
            f"{' and '.join(quoted(table.part) for table in complete[:5])} could each be the {schema.feed}. "
            f"Choose with sheet = {quoted(complete[0].part)} under {schema.section}."
        )
    table = max(complete or tables, key=lambda table: (schema.fit(table.names), table.expected_rows or 0))
    if table.part:
        table.notes.insert(0, f"Read {quoted(table.part)}.")
    return table


def _unpack(
    path: Path, part: str, sheet: str | None, folder: Path, depth: int
) -> Iterator[tuple[str, Member]]:
    """Each text or Parquet file inside this one, with its name."""
    if depth > _MAX_NESTING:
        raise InputError("it holds archives within archives. Unpack it, and load the file itself.")
    with path.open("rb") as file:
        start = file.read(8)
    opener = next((opener for mark, opener in _COMPRESSED.items() if re.match(mark, start)), None)
    is_zip = start.startswith(b"PK") and start[2:3] < b"\t"
    if opener:
        with _archive_errors(), opener(path) as packed:
            copy = _extract(packed, path.stat().st_size, folder)
        yield from _unpack(copy, part, sheet, folder, depth + 1)
    elif start.startswith(XLS_SIGNATURE) or (is_zip and _is_workbook(path)):
        for name, member in sheets(path, _new_folder(folder), sheet).items():
            yield f"{part}/{name}".removeprefix("/"), member
    elif is_zip:
        for name, copy in _members(path, folder):
            yield from _unpack(copy, f"{part}/{name}".removeprefix("/"), sheet, folder, depth + 1)
    else:
        yield part, Member(path)


def _is_workbook(path: Path) -> bool:
    with _archive_errors(), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        workbook = not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())
    _check_size(size, path.stat().st_size, limits.WORKBOOK_BYTES if workbook else limits.UNPACKED_BYTES)
    return workbook


def _members(path: Path, folder: Path) -> list[tuple[str, Path]]:
    """Extract a zip's files under new names, since a name such as ../x would lead out of the folder."""
    with _archive_errors(), zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if m.file_size and not re.search(_HIDDEN_NAME, m.filename)]
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise InputError(f"it holds over {limits.ARCHIVE_MEMBERS:,} files. Unpack the one you need.")
        copies = []
        for member in members:
            if member.flag_bits & 1:
                raise InputError("it has a password. Unpack it, and load the file itself.")
            with archive.open(member) as packed:
                copies.append((member.filename, _extract(packed, member.compress_size, folder)))
    return copies


def _extract(packed: IO[bytes] | BufferedIOBase, packed_size: int, folder: Path) -> Path:
    copy = _new_folder(folder) / "unpacked"
    with copy.open("wb") as out:
        while block := packed.read(BLOCK):
            out.write(block)
            _check_size(out.tell(), packed_size, limits.UNPACKED_BYTES)
    return copy


def _check_size(size: int, packed_size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"it unpacks to over {limit / 1e9:,.0f} GB, which is the most. Export less, or as Parquet."
        )
    if size > max(1e8, limits.PACKING_RATIO * packed_size):
        raise InputError(
            f"it unpacks to over {limits.PACKING_RATIO} times its size, as no real table does. "
            "If you trust it, unpack it and load the file itself."
        )


def _new_folder(folder: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=folder))


@contextmanager
def _archive_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_ARCHIVE_ERRORS, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):  # The disk failed, not the archive.
            raise
        raise InputError("it is damaged or cut short, and cannot be unpacked. Fetch it again.") from None
