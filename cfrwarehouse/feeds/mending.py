"""Rewriting untidy text so that each line is one row, which carries its line number and any flaw.

This goes through Python a line at a time, so it is kept for files that DuckDB cannot take as they are.
"""

import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.cells import NOTE_LABEL, is_note, is_total, plural

_OPEN_QUOTE = "a quote that is never closed"


def too_long(line: int) -> InputError:
    return InputError(
        f"line {line:,} is longer than {limits.ROW_LENGTH:,} characters, which is the most for a row. "
        "Export it again without its longest column."
    )


def mend(path: Path, mended: Path, delimiter: str, width: int, skip: int) -> list[str]:
    """Write the rows below line `skip` as line, flaw, cells. Returns warnings."""
    pad = _omits_last_blanks(path, delimiter, width, skip)
    padded, cut_short = 0, False
    with path.open(encoding="utf-8") as file, mended.open("w", encoding="utf-8", newline="") as out:
        writer = csv.writer(out, delimiter=delimiter, lineterminator="\n")
        for number, line, cells in _rows(file, delimiter, width, skip):
            if cells is _PLAIN:
                out.write(f"{number}{delimiter}{delimiter}{line}")
                continue
            flaw = _OPEN_QUOTE if cells is None else _flaw(cells, width)
            if pad and cells and 1 < len(cells) < width and flaw:
                flaw, padded = None, padded + 1
            cut_short = bool(flaw) and not line.endswith("\n")
            kept = [line.rstrip("\n")] if flaw or cells is None else cells[:width]
            writer.writerow(
                [number, flaw, *(c.replace("\n", " ") for c in kept), *[""] * (width - len(kept))]
            )
    warnings = [f"{plural(padded, 'row')} stopped short; the missing last cells were read as blank."] * bool(
        padded
    )
    if cut_short:
        warnings.append("it ends in the middle of a row, so it may have been cut short. Fetch it again.")
    return warnings


_PLAIN: list[str] = []  # stands for the cells of a line that can be copied as it is


def _rows(file: TextIO, delimiter: str, width: int, skip: int) -> Iterator[tuple[int, str, list[str] | None]]:
    """Each row's first line number, text and cells. The cells are None if a quote is left open."""
    lines = enumerate(iter(lambda: file.readline(limits.ROW_LENGTH + 1), ""), 1)
    ahead: deque[tuple[int, str]] = deque()
    deque(islice(lines, skip), maxlen=0)
    while entry := ahead.popleft() if ahead else next(lines, None):
        number, line = entry
        if len(line) > limits.ROW_LENGTH:
            raise too_long(number)
        if '"' not in line:
            if line.count(delimiter) == width - 1 and line[-1] == "\n":
                yield number, line, _PLAIN
            elif line.strip():
                yield number, line, line.rstrip("\n").split(delimiter)
            continue
        cells = _split(line, delimiter)
        if cells is None:
            ahead.extend(islice(lines, limits.LINES_IN_A_ROW - len(ahead)))
            line, cells = _join(line, ahead, delimiter, width)
            if len(line) > limits.ROW_LENGTH:
                raise too_long(number)
        yield number, line, cells


def _split(text: str, delimiter: str) -> list[str] | None:
    """The cells of one row, or None if it ends inside quotes."""
    for escape, strict in ((None, True), ("\\", True), (None, False)):
        reader = csv.reader(
            [text, ""], delimiter=delimiter, skipinitialspace=True, escapechar=escape, strict=strict
        )
        try:
            cells = next(reader)
        except csv.Error:
            continue
        if reader.line_num == 1:
            return cells
    return None


def _join(
    line: str, ahead: deque[tuple[int, str]], delimiter: str, width: int
) -> tuple[str, list[str] | None]:
    """Close a quote on a later line, unless that would swallow lines that are rows in their own right."""
    text, whole_rows = line, int(line.count(delimiter) >= width - 1)
    for taken, (_, following) in enumerate(ahead, 1):
        text += following
        whole_rows += following.count(delimiter) == width - 1 and bool(re.search(r"\d", following))
        if whole_rows > 1:
            break
        if '"' in following and (cells := _split(text, delimiter)) is not None:
            if _flaw(cells, width):
                break
            for _ in range(taken):
                ahead.popleft()
            return text, cells
    return line, None


def _flaw(cells: list[str], width: int) -> str | None:
    if len(cells) == width or not "".join(cells).strip():
        return None
    first = cells[0].strip()
    alone = not "".join(cells[1:]).strip()
    if is_total(first) or re.fullmatch(NOTE_LABEL, first.lower()) or (alone and is_note(first)):
        return None
    if len(cells) < width:
        return "too few fields"
    return "too many fields" if "".join(cells[width:]).strip() else None


def _omits_last_blanks(path: Path, delimiter: str, width: int, skip: int) -> bool:
    """Whether this file's writer leaves off a row's last cells when they are blank, as some do."""
    with path.open(encoding="utf-8") as file:
        sample = islice(_rows(file, delimiter, width, skip), 10_000)
        rows = [line.rstrip("\n").split(delimiter) if cells is _PLAIN else cells for _, line, cells in sample]
    filled = [row for row in rows if row and len(row) > 1 and any(row)]
    short = sum(len(row) < width and bool(_flaw(row, width)) for row in filled)
    return short > max(2, len(filled) / 10) and all(row[-1] for row in filled)
