"""One long file whose `snapshot` column dates each row's snapshot."""

from datetime import date, timedelta

import pandas as pd

from tests.support.loader import lines

ARCHIVE = {"snapshot": "published"}
SERIES = [
    "published,date,cases,deaths",
    *("2021-01-13,2021-01-11,5,0", "2021-01-13,2021-01-12,4,1"),
    *("2021-01-20,2021-01-12,6,2", "2021-01-20,2021-01-14,3,0"),
]
LINELIST = [
    "published,id,specimen_date,death_date,result",
    *(
        "13/01/2021,a,2021-01-11,,positive",
        "13/01/2021,b,never,,positive",
        "13/01/2021,c,2021-01-11,,negative",
    ),
    *("20/01/2021,a,2021-01-11,2021-01-12,positive", "20/01/2021,b,2021-01-12,,positive"),
]


def stored(loader, columns, table):
    found = loader.db.execute(
        f"select as_of::varchar, {columns} from raw.snapshots join raw.{table} as t using (snapshot) order by all"
    )
    return found.fetchall()


def load(loader, feed, rows, **options):
    return loader.load_all(feed, [loader.write(lines(*rows))], columns=ARCHIVE, **options)


def test_each_snapshot_of_a_series_has_its_own_days_and_warnings(loader):
    loaded = load(loader, "series", SERIES)
    assert [(one.as_of.day, one.rows, one.snapshot - loaded[0].snapshot) for one in loaded] == [
        (13, 2, 0),
        (20, 2, 1),
    ]
    assert stored(loader, "day(date), cases, deaths", "series") == [
        *(("2021-01-13", 11, 5, 0), ("2021-01-13", 12, 4, 1)),
        *(("2021-01-20", 12, 6, 2), ("2021-01-20", 13, 0, 0), ("2021-01-20", 14, 3, 0)),
    ]
    assert loader.warnings.count("rows are absent") == 1


def test_each_snapshot_of_a_line_list_accounts_for_its_own_rows(loader):
    loaded = load(loader, "linelist", LINELIST, where={"result": "positive"})
    assert [one.rows for one in loaded] == [3, 2]
    assert stored(loader, "person_id, day(death_date)", "linelist") == [
        *(("2021-01-13", "a", None), ("2021-01-20", "a", 12), ("2021-01-20", "b", None))
    ]
    assert stored(loader, "reason, t.rows", "skipped") == [
        ("2021-01-13", "an unreadable specimen date", 1),
        ("2021-01-13", "not selected by where", 1),
    ]
    assert stored(loader, "line", "rejected") == [("2021-01-13", 3)]


def test_a_longer_archive_adds_only_what_is_new(loader):
    load(loader, "series", SERIES)
    longer = [SERIES[0], *reversed(SERIES[1:]), "2021-01-27,2021-01-12,6,2", "2021-01-27,2021-01-14,3,0"]
    assert [one.new for one in load(loader, "series", longer)] == [False, False, True]
    longer[1] = longer[1].replace(",3,", ",4,")
    assert [one.new for one in load(loader, "series", longer)] == [False, True, False]


def test_as_of_leaves_out_later_snapshots(loader):
    assert [one.as_of.day for one in load(loader, "series", SERIES, as_of=date(2021, 1, 19))] == [13]
    refusal = loader.refusal("series", lines(*SERIES), columns=ARCHIVE, as_of=date(2021, 1, 12))
    assert "first snapshot is of 2021-01-13" in refusal


def test_one_bad_snapshot_stores_none(loader):
    refusal = loader.refusal("series", lines(*SERIES, SERIES[1]), columns=ARCHIVE)
    assert "in its snapshot of 2021-01-13, it has more than one row" in refusal


def test_an_early_snapshot_that_only_rises_is_read_like_the_newest(loader):
    days = [date(2021, 1, 1) + timedelta(n) for n in range(24)]
    rows = [f"{days[end]},{days[n]},{12 - abs(n - 12)}," for end in (12, 23) for n in range(end)]
    load(loader, "series", [SERIES[0], *rows[:-1], f"{rows[-1]}1"])
    assert stored(loader, "cases", "series")[:12] == [("2021-01-13", n) for n in range(12)]


def test_running_totals_that_are_cut_to_their_last_days_give_no_lump(loader):
    earlier = [f"2021-01-13,2021-01-1{n},{900 + 10 * n},{90 + n}" for n in range(3)]
    load(loader, "series", [SERIES[0], *earlier, "2021-01-20,2021-01-01,5,0"], cumulative=True)
    assert stored(loader, "day(date), cases, deaths", "series")[:-1] == [
        ("2021-01-13", 11, 10, 1),
        ("2021-01-13", 12, 10, 1),
    ]


def test_an_archive_that_is_not_declared_is_pointed_out(loader):
    assert '--column snapshot="published"' in loader.refusal("series", lines(*SERIES))
    loader.load("linelist", lines(*LINELIST).replace("published", "as_of"))
    assert '--column snapshot="as_of"' in loader.warnings


def test_a_real_archive_keeps_each_snapshots_totals(loader, public_data):
    path = public_data / "archives" / "mexico.csv.gz"
    assert len(loader.load_all("series", [path], columns={"snapshot": "snapshot"})) == 56
    found = pd.DataFrame(stored(loader, "cases, deaths", "series")).groupby(0).sum()
    expected = pd.read_csv(path).groupby("snapshot")[["cases", "deaths"]].sum()
    assert list(found.itertuples(name=None)) == list(expected.itertuples(name=None))
    assert loader.warnings == ""
