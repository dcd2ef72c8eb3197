"""Parquet as other systems write it: timestamps, binary columns, and folders with a history."""

import json
from datetime import date
from pathlib import Path

import pytest

WRITTEN_ELSEWHERE = Path(__file__).parent / "parquet"
SPARK_PART = "part-00000-6e29b453-f8d8-48ab-ae10-409c3a36131f-c000.snappy.parquet"


def write(loader, name, columns="'Kent' as region", source=""):
    path = loader.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    dates = f"date '{date(2021, 1, 14)}' as specimen_date, null::date as death_date"
    loader.db.execute(f"copy (select {dates}, {columns} {source}) to '{path}' (format parquet)")
    return path


def commit(table, version, *actions):
    (table / "_delta_log").mkdir(exist_ok=True)
    (table / "_delta_log" / f"{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


@pytest.mark.parametrize("name", ["fastparquet", "int96"])
def test_midnight_in_london_keeps_its_date(loader, name):
    loader.load("linelist", WRITTEN_ELSEWHERE / f"{name}.parquet")
    assert loader.column("specimen_date") == loader.column("death_date") == ["2021-01-14", "2021-06-14"]
    assert "Europe/London" in loader.report
    assert "day early" not in loader.warnings


def test_local_midnights_with_no_zone_are_pointed_out(loader):
    loader.load("linelist", WRITTEN_ELSEWHERE / "int96_no_zone.parquet")
    assert "takes its date in UTC" in loader.report
    assert '"specimen_date"' in loader.warnings
    assert "a day early" in loader.warnings


def test_binary_columns_are_text_where_they_spell_it_and_stay_distinct_where_not(loader):
    columns = "unhex(printf('%08x', n)) as person_id, encode('King''s Lynn, Môn') as region"
    loader.load("linelist", write(loader, "binary", columns, "from range(0, 700000, 256) as numbers (n)"))
    assert loader.rows("count(distinct person_id), min(region)") == [(2735, "King's Lynn, Môn")]


@pytest.fixture
def delta(loader):
    """A table whose first file was replaced, with a file that no commit added."""
    for name in ("old", "new", "failed"):
        write(loader, f"delta/region=East%20Kent/{name}.parquet", f"'{name}' as person_id")
    old, new = ({"path": f"region=East%2520Kent/{name}.parquet"} for name in ("old", "new"))
    commit(loader.folder / "delta", 0, {"add": old})
    commit(loader.folder / "delta", 1, {"add": new}, {"remove": old})
    return loader.folder / "delta"


def test_a_delta_table_gives_only_its_current_rows(loader, delta):
    loader.load("linelist", delta)
    assert loader.rows("person_id, region") == [("new", "East Kent")]
    loader.load("linelist", delta / "region=East%20Kent")
    assert loader.rows("person_id") == [("new",)]


def test_a_delta_log_may_start_from_a_checkpoint_but_may_not_have_gaps(loader, delta):
    (delta / "_delta_log" / f"{0:020}.json").unlink()
    assert "Delta log is damaged" in loader.refusal("linelist", delta)
    checkpoint = delta / "_delta_log" / f"{0:020}.checkpoint.parquet"
    loader.db.execute(f"copy (select {{path: 'region=East%2520Kent/old.parquet'}} as add) to '{checkpoint}'")
    loader.load("linelist", delta)
    assert loader.rows("person_id") == [("new",)]
    commit(delta, 3)
    assert "Delta log is damaged" in loader.refusal("linelist", delta)


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        (
            {"path": "region=East%2520Kent/new.parquet", "deletionVector": {"cardinality": 1}},
            "deletion vectors",
        ),
        ({"path": "../elsewhere.parquet"}, "not in the folder"),
        ({"path": "region=East%2520Kent/new.parquet", "partitionValues": {"sex": "F"}}, "partitions"),
    ],
)
def test_a_delta_table_that_its_files_alone_cannot_give_is_refused(loader, delta, added, cause):
    write(loader, "elsewhere.parquet")
    commit(delta, 2, {"add": added})
    assert cause in loader.refusal("linelist", delta)


@pytest.mark.parametrize("left", ["_temporary/0/part", ".spark-staging-1/part", "_started_77", ".hoodie/log"])
def test_a_folder_that_is_unfinished_or_keeps_replaced_rows_is_refused(loader, left):
    folder = write(loader, f"out/{SPARK_PART}").parent
    write(loader, f"out/{left}")
    assert ("Hudi" if "hoodie" in left else "has not finished") in loader.refusal("linelist", folder)


def test_sparks_parts_without_its_success_marker_are_pointed_out(loader):
    folder = write(loader, f"out/{SPARK_PART}").parent
    loader.load("linelist", folder, dry_run=True)
    assert "no _SUCCESS" in loader.warnings
    (folder / "_SUCCESS").touch()
    write(loader, "out/earlier.parquet")
    (folder / "_committed_7").write_text(json.dumps({"added": [SPARK_PART], "removed": ["earlier.parquet"]}))
    assert loader.load("linelist", folder).rows == 1
    assert loader.warnings == ""
