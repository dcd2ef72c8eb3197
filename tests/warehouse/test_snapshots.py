import numpy as np
import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse import history
from cfrwarehouse.warehouse.database import connect
from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, prepare
from cfrwarehouse.warehouse.snapshots import choose, forget, stored
from tests.support.raw_tables import add, day, pulled

CASE = [{"specimen_date": 0}]
HOME = [{"location_id": "A", "postcode": "ZZ1 1AA"}]


def chosen(db, as_of):
    return [snapshot.snapshot for snapshot in choose(db, None if as_of is None else day(as_of)).snapshots]


def test_a_run_takes_each_feeds_newest_snapshot_and_the_later_load_wins_a_tie(db):
    newest, _, corrected = (add(db, "linelist", on, CASE) for on in (14, 7, 7))
    assert chosen(db, None) == [newest]
    assert chosen(db, 13) == [corrected]
    with pytest.raises(InputError, match=f"the oldest is dated {day(7)}"):
        choose(db, day(6))


def test_later_snapshots_of_the_register_count_only_when_there_is_no_other(db):
    cases = add(db, "linelist", 7, CASE)
    _, first, second = (add(db, "locations", on, HOME) for on in (10, 10, 20))
    assert choose(db, None).as_of == day(7)
    assert chosen(db, None) == [cases, first, second]
    assert chosen(db, 15) == [cases, first]
    _, undated = (add(db, "locations", on, HOME, dated=False) for on in (40, 30))
    assert chosen(db, 7) == [cases, undated]
    assert chosen(db, 15) == [cases, first, undated]


def test_a_register_alone_is_nothing_to_run(db):
    add(db, "locations", 0, HOME)
    with pytest.raises(InputError, match="Load a line list or a series"):
        choose(db, None)


def test_earlier_totals_are_read_once_for_each_set_of_rules(db):
    add(db, "linelist", 4, [{"specimen_date": 1, "death_date": 3, "age": age} for age in (60, 80, 80)])
    add(db, "notifications", 3, [{"location_id": "A", "report_date": 2}])
    selection, settings = choose(db, None), VintageSettings()
    first = history.totals(db, selection, settings)
    db.execute("delete from raw.linelist where age_from = 80")
    for totals in (first, history.totals(db, selection, VintageSettings(dimensions=[], age_bands=[70]))):
        linelist, notified = totals["linelist"], totals["notifications"]
        assert (linelist.first_day, linelist.last_day, notified.last_day) == (day(1), day(4), day(3))
        assert (linelist.total.cases[0].tolist(), linelist.total.deaths[0].tolist()) == (
            [2, 0, 0, 0],
            [0, 0, 2, 0],
        )
        observed = linelist.deaths_by_delay
        assert np.array([observed.test_day, observed.delay, observed.deaths]).tolist() == [[0], [2], [2]]
        assert (notified.total.deaths[0].tolist(), notified.deaths_by_delay) == ([0, 1, 0], None)
    assert history.totals(db, selection, VintageSettings(min_age=0))["linelist"].total.cases.sum() == 1


def test_forgetting_leaves_no_trace_and_never_frees_the_number(warehouse):
    with connect(warehouse) as db:
        kept = add(db, "linelist", 7, [{"specimen_date": 0, "person_id": "KEPT"}])
        gone = add(db, "linelist", 14, [{"specimen_date": 0, "person_id": "WRONGID", "region": "WRONGPLACE"}])
        db.execute(f"insert into raw.rejected values ({gone}, 2, 'no date', 'WRONGLINE')")
        pulled(db)
    traces = (b"WRONGID", b"WRONGPLACE", b"WRONGLINE", f"hash {gone}".encode())
    assert all(trace in warehouse.read_bytes() for trace in traces)

    forget(warehouse, gone)

    assert list(warehouse.parent.iterdir()) == [warehouse]
    after = warehouse.read_bytes()
    assert not any(trace in after for trace in traces)
    prepare(warehouse, "warehouse", WAREHOUSE_VIEWS)
    assert warehouse.read_bytes() == after
    with connect(warehouse) as db:
        assert [snapshot.snapshot for snapshot in stored(db)] == [kept]
        assert db.execute("select person_id from linkage.cases").fetchall() == [("KEPT",)]
        assert db.execute("from derived.totals").fetchall() == []
        assert add(db, "linelist", 14, CASE) > gone
    with pytest.raises(InputError, match=f"There is no snapshot {gone}"):
        forget(warehouse, gone)
