"""Damaged files load with an account of what was left out, or are refused whole."""

import gzip
import random

import pytest

from cfrwarehouse.errors import InputError
from tests.support import file_variants

SAMPLES = file_variants.samples()


def cut_short(content, chance):
    return content[: chance.randrange(len(content))]


def overwritten(content, chance):
    damaged = bytearray(content)
    for _ in range(chance.choice([1, 3, 40])):
        damaged[chance.randrange(len(content))] = chance.choice([*b'",\n\r\0\xff', chance.randrange(256)])
    return bytes(damaged)


def spliced(content, chance):
    place = chance.randrange(len(content))
    junk = chance.choice(
        [chance.randbytes(200), b"<html><body>502 Bad Gateway</body></html>\n", b"\0" * 30, b""]
    )
    return content[:place] + junk + content[place + chance.randrange(60) :]


def ragged(content, chance):
    rows = [row.split(b",") for row in content.split(b"\n")]
    for row in chance.sample(rows[1:-1], 3):
        row[1:2] = chance.choice([[], [b"one", b"more"]])
    return b"\n".join(b",".join(row) for row in rows)


def check_whole_or_nothing(loader, feed, content):
    loader.empty()
    try:
        loaded = loader.load(feed, content)
    except InputError as error:
        message = str(error)
        assert not any(loader.sizes())
    else:
        message = loader.report + loader.warnings
        skipped = loader.rows("coalesce(sum(rows), 0)", "skipped")[0][0]
        if feed != "series":
            assert loader.rows("count(*)") == [(loaded.rows - skipped,)]
        assert ("left out" in loader.warnings) == bool(loader.rows("line", "rejected"))
    assert "P000" not in message
    assert "ZZ1" not in message
    assert not list(loader.scratch.iterdir())


@pytest.mark.parametrize("feed", SAMPLES)
@pytest.mark.parametrize("damage", [cut_short, overwritten, spliced])
def test_damaged_text(loader, feed, damage):
    chance = random.Random(f"{feed} {damage.__name__}")
    for _ in range(4):
        check_whole_or_nothing(loader, feed, damage(file_variants.text(SAMPLES[feed]), chance))


@pytest.mark.parametrize("feed", SAMPLES)
def test_every_ragged_row_is_reported(loader, feed):
    loader.load(feed, ragged(file_variants.text(SAMPLES[feed]), random.Random(feed)))
    assert len(loader.rows("line", "rejected")) == 3
    assert "left out" in loader.warnings


@pytest.mark.parametrize("container", ["gzip", "zip", "parquet", *file_variants.WORKBOOKS])
def test_damaged_containers(loader, container):
    table = SAMPLES["linelist"]
    if container == "parquet":
        content = file_variants.parquet(table, loader.folder / "whole").read_bytes()
    elif container in file_variants.WORKBOOKS:
        content = file_variants.WORKBOOKS[container]({"Data": table})
    else:
        content = file_variants.PACKINGS[container](file_variants.text(table))
    assert "damaged" in loader.refusal("linelist", content[: len(content) // 2])
    chance = random.Random(container)
    for damage in (overwritten, spliced):
        check_whole_or_nothing(loader, "linelist", damage(content, chance))


def test_a_gzip_that_fails_its_checksum_is_refused(loader):
    content = bytearray(gzip.compress(file_variants.text(SAMPLES["linelist"])))
    content[-6] ^= 1
    assert "damaged" in loader.refusal("linelist", bytes(content))
