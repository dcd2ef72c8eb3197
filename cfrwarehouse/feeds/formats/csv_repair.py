"""Rewriting untidy text so that each line is one row, which carries its line number and any flaw.

This goes through Python, so it is kept for files that DuckDB cannot take as they are.
"""

import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice, repeat
from pathlib import Path
from typing import NamedTuple, TextIO

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits
from cfrwarehouse.feeds.formats.text import too_many_blank_lines
from cfrwarehouse.feeds.parse.cells import NOTE_LABEL, is_note, is_total, plural

_BATCH = 2_000  # lines
_TOO_FEW = "too few fields"


class CsvHead(NamedTuple):
    """The top of a file, down to the end of its header."""

    delimiter: str
    names: list[str]
    titles: list[str]
    lines: int


class _CsvRow(NamedTuple):
    line: int
    text: str
    cells: list[str]
    flaw: str | None


class _Lines:
    """A file's lines below its header, counted."""

    def __init__(self, file: TextIO, skip: int) -> None:
        self._lines = iter(lambda: file.readline(limits.ROW_LENGTH + 1), "")
        self.taken = 0
        self.take(skip)

    def take(self, count: int) -> list[str]:
        lines = []
        for line in islice(self._lines, count):
            lines.append(line)
            if len(line) > limits.ROW_LENGTH:
                raise too_long(self.taken + len(lines))
        self.taken += len(lines)
        return lines


def too_long(line: int) -> InputError:
    return InputError(
        f"line {line:,} is longer than {limits.ROW_LENGTH:,} characters, which is the most for a row. "
        "Export it again without its longest column."
    )


def repair(path: Path, repaired: Path, head: CsvHead) -> list[str]:
    """Write each row as its line number, its flaw and its cells. Returns warnings."""
    pad = _omits_last_blanks(path, head)
    padded, fitting, cut_short = 0, 0, False
    with path.open(encoding="utf-8") as file, repaired.open("w", encoding="utf-8", newline="") as out:
        writer = csv.writer(out, delimiter=head.delimiter, lineterminator="\n")
        lines = _Lines(file, head.lines)
        while batch := lines.take(_BATCH):
            if lines.taken - 4 * fitting > limits.BLANK_LINES:
                raise too_many_blank_lines()
            if not "".join(batch).strip():
                continue
            if _is_regular(batch, head):
                fitting += len(batch)
                gap, first = head.delimiter * 2, lines.taken - len(batch) + 1
                out.write("".join([f"{number}{gap}{line}" for number, line in enumerate(batch, first)]))
                continue
            for line, text, cells, flaw in _rows(batch, lines, head):
                if pad and flaw == _TOO_FEW and len(cells) > 1:
                    flaw, padded = None, padded + 1
                fitting += not flaw and len(cells) > 1
                cut_short = bool(flaw) and not text.endswith("\n")
                kept = ([text.rstrip("\n")] if flaw else cells) + [""] * len(head.names)
                writer.writerow([line, flaw, *(cell.replace("\n", " ") for cell in kept[: len(head.names)])])
    warnings = []
    if padded:
        warnings.append(f"{plural(padded, 'row')} stopped short; the missing last cells were read as blank.")
    if cut_short:
        warnings.append("it ends in the middle of a row, so it may have been cut short. Fetch it again.")
    return warnings


def _is_regular(batch: list[str], head: CsvHead) -> bool:
    """Whether every line is a whole row that DuckDB can read as it stands."""
    text, gaps = "".join(batch), len(head.names) - 1
    if '"' not in text:
        return text.endswith("\n") and set(map(str.count, batch, repeat(head.delimiter))) == {gaps}
    mark = re.escape(head.delimiter)
    cell = rf'(?:"[^"\n]*+(?:""[^"\n]*+)*+"|[^"\n{mark}]*+)'
    return bool(re.fullmatch(rf"(?:(?:{cell}{mark}){{{gaps}}}{cell}\n)*+", text))


def _rows(batch: list[str], lines: _Lines, head: CsvHead) -> Iterator[_CsvRow]:
    """The rows that start in the latest batch, and any more that were read in search of a closing quote."""
    ahead = deque(batch)
    while ahead:
        number = lines.taken - len(ahead) + 1
        text = ahead.popleft()
        if not text.strip():
            continue
        cells = _split(text, head.delimiter)
        if cells is None:
            ahead.extend(lines.take(max(0, limits.LINES_IN_A_ROW - len(ahead))))
            text, cells = _join(text, ahead, head)
        if len(text) > limits.ROW_LENGTH:
            raise too_long(number)
        flaw = "a quote that is never closed" if cells is None else _flaw(cells, len(head.names))
        yield _CsvRow(number, text, cells or [], flaw)


def _split(text: str, delimiter: str) -> list[str] | None:
    """The cells of one row, or None if it ends inside quotes."""
    if '"' not in text:
        return text.rstrip("\n").split(delimiter)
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


def _join(line: str, ahead: deque[str], head: CsvHead) -> tuple[str, list[str] | None]:
    """Join lines up to a closing quote, unless the lines between look like complete rows."""
    delimiter, width = head.delimiter, len(head.names)
    text, whole_rows = line, int(line.count(delimiter) >= width - 1)
    for taken, following in enumerate(islice(ahead, limits.LINES_IN_A_ROW), 1):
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
    """Why a row does not fit the header. Totals and footnotes pass, because a later step recognises and skips them."""
    if len(cells) == width or not "".join(cells).strip():
        return None
    first = cells[0].strip()
    alone = not "".join(cells[1:]).strip()
    if is_total(first) or re.fullmatch(NOTE_LABEL, first.lower()) or (alone and is_note(first)):
        return None
    if len(cells) < width:
        return _TOO_FEW
    return "too many fields" if "".join(cells[width:]).strip() else None


def _omits_last_blanks(path: Path, head: CsvHead) -> bool:
    """Whether this file's writer leaves off a row's last cells when they are blank, as some do."""
    with path.open(encoding="utf-8") as file:
        lines = _Lines(file, head.lines)
        rows = [row for row in _rows(lines.take(_BATCH), lines, head) if sum(map(bool, row.cells)) > 1]
    short = sum(row.flaw == _TOO_FEW for row in rows)
    return short > max(2, len(rows) / 10) and all(row.cells[-1] for row in rows)
