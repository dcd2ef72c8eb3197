from datetime import date, datetime
from math import inf, nan

import duckdb
import numpy as np
import pytest

from cfrwarehouse.warehouse.database import insert_rows


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("varchar", ["it's", 'a "b" \\ c', "null", "", "Łódź 🙂", "two\nlines", "a\0b", "[1]", None]),
        ("double", [0.1 + 0.2, 5e-324, 1e300, inf, -inf, np.float64(1 / 3), 2, None]),
        ("bigint", [2**62 + 1, np.int64(-3), None]),
        ("boolean", [True, np.False_, None]),
        ("date", [date(2021, 9, 27), np.datetime64("2020-02-29"), None]),
        ("timestamp", [datetime(2021, 9, 27, 7, 0, 1, 123456), None]),
        ("varchar[]", [["a", "b, c"], []]),
    ],
)
def test_values_are_stored_exactly(kind, values):
    with duckdb.connect() as db:
        db.execute(f"create table t (value {kind})")
        insert_rows(db, "t", [{"value": value} for value in values])
        assert [value for (value,) in db.execute("from t").fetchall()] == values


def test_nan_is_stored_as_null():
    with duckdb.connect() as db:
        db.execute("create table t (value double)")
        insert_rows(db, "t", [{"value": nan}])
        assert db.execute("from t").fetchall() == [(None,)]
