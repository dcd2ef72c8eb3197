"""Turning a file of any encoding into UTF-8, which is all that DuckDB reads."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfrwarehouse.errors import InputError
from cfrwarehouse.feeds import limits

BLOCK = 1 << 20
_END_OF_FILE = "\x1a"  # written by some old Windows programs
_NOT_WESTERN = re.compile(r"[\xa1-\u0192\u02c6-\u2122]{4}")  # how other code pages look in Windows-1252


class Utf8File(NamedTuple):
    path: Path  # in UTF-8
    lines: int  # up to the last that is not blank
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("cfrwarehouse.cp1252", _as_windows_1252)


def blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(BLOCK), b"")


def as_utf8(path: Path, encoding: str | None, copy: Path, section: str) -> Utf8File:
    """The file itself if it is clean UTF-8, and otherwise a copy that is."""
    head = next(blocks(path), b"")[:65_536]
    given = None if encoding is None else _codec_name(encoding, section)
    encoding = None if head.startswith(codecs.BOM_UTF8) else _detect_wide_encoding(head) or given
    _check_is_text(head.decode(encoding or "utf-8", "replace"))
    if encoding in (None, "utf-8") and (lines := _count_lines(path)) is not None:
        return Utf8File(path, lines)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(
        "replace" if encoding else "cfrwarehouse.cp1252"
    )
    garbled = False
    with copy.open("w", encoding="utf-8", errors="replace", newline="") as out:
        for block in blocks(path):
            text = decoder.decode(block).replace(_END_OF_FILE, "")
            if "\0" in text:  # After a value, NULs are padding. Within one they are damage, so are marked.
                text = re.sub(r'\0+(?=[,;\t|"\r\n]|\Z)', "", text).replace("\0", "\ufffd")
            garbled = garbled or (not text.isascii() and bool(_NOT_WESTERN.search(text, 0, 65_536)))
            out.write(text)
        out.write(decoder.decode(b"", final=True))
    lines = _count_lines(copy) or 0
    if encoding:
        return Utf8File(copy, lines, [f"Read as {encoding.upper()}."])
    cure = f"set encoding under {section}."
    if garbled:
        warning = f"it is neither UTF-8 nor Windows-1252, so names may be garbled: {cure}"
        return Utf8File(copy, lines, warnings=[warning])
    return Utf8File(
        copy, lines, [f"Read any bytes that are not UTF-8 as Windows-1252. If that is wrong, {cure}"]
    )


def _codec_name(encoding: str, section: str) -> str:
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(
            f'encoding = "{encoding}" under {section} is not an encoding. Give one such as "cp1250".'
        ) from None
    name = codecs.lookup(encoding).name
    return f"{name}-le" if name in ("utf-16", "utf-32") else name


def _detect_wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark or by every other byte being zero."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _check_is_text(head: str) -> None:
    start = head.lstrip("\ufeff \t\r\n").lower()
    if not start and len(head) < 65_536:
        raise InputError("it is empty. Export or download it again.")
    if re.match(r"<(!doctype|html|head|body|table|\?xml|meta|!--|script|div)", start):
        raise InputError("it is a web page or XML, not a table. Download it again, or save it as CSV.")
    if re.match(r'\[\s*\{|\{\s*"', start):
        raise InputError("it is JSON, not a table. Download or save it as CSV.")
    if "\0ustar" in head[:263]:
        raise InputError("it is a tar archive. Unpack it, and load the file itself.")
    if start.startswith("%pdf") or len(re.findall(r"[\x00-\x08\x0e-\x19]", head)) > 4 + len(head) / 100:
        raise InputError("it is not text, nor a workbook, archive or Parquet file. Export it again as CSV.")


def too_many_blank_lines() -> InputError:
    return InputError(
        f"it has over {limits.BLANK_LINES:,} lines that are blank or are not rows of its table, which is the "
        "most. Export it again without them."
    )


def _blank_lines(block: bytes) -> int:
    """The lines in a block that holds next to nothing but line ends, spaces and delimiters; otherwise 0."""
    sample = block[::257]
    content = len(sample.translate(None, b' \t\r\n,;|"'))
    if content >= max(sample.count(b"\n"), len(sample) / 100):
        return 0
    return max(block.count(b"\n"), block.count(b"\r"))


def _count_lines(path: Path) -> int | None:
    """The lines in a file, or None if it is not clean UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    breaks, blank_lines, end = 0, 0, b""
    try:
        for block in blocks(path):
            if b"\0" in block:
                return None
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
            breaks += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))  # quicker than count
            blank_lines += _blank_lines(block)
            if blank_lines > limits.BLANK_LINES:
                raise too_many_blank_lines()
            end = (end + block[-4096:])[-4096:]
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return None
    if _END_OF_FILE.encode() in end:
        return None
    return breaks + 1 - end[len(end.rstrip(b"\r\n")) :].count(b"\n")
