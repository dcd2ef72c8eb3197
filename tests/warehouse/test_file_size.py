from cfrwarehouse.warehouse.database import connect

BLOCK_BYTES = 262_144


def test_a_few_rows_added_each_week_share_a_block(tmp_path):
    """A vintage adds to about twenty small tables, so a block for each would cost 5 MB a week."""
    path, weeks = tmp_path / "weekly.duckdb", 20
    for week in range(weeks):
        with connect(path) as db:
            db.execute("create table if not exists small (week integer, value double)")
            db.execute(f"insert into small select {week}, sqrt(range) from range(50)")
    assert path.stat().st_size < weeks / 2 * BLOCK_BYTES
