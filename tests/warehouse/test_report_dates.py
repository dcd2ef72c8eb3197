"""A line list that says when each case and death was reported."""

from tests.support.raw_tables import add, day, pulled

ROWS = [
    {"specimen_date": 0, "report_date": 1, "death_date": 2, "death_report_date": 6},
    {"specimen_date": 1, "report_date": 5, "death_date": 2, "death_report_date": 3},
    {"specimen_date": 1, "report_date": None, "death_date": 3, "death_report_date": None},
    {"specimen_date": 2, "report_date": 2, "person_id": "A"},
    {"specimen_date": 3, "report_date": 3, "person_id": "A", "death_date": 4, "death_report_date": 7},
]


def counts(source):
    return [
        count[0].tolist() for count in (source.total.cases, source.total.deaths, source.total.cohort_deaths)
    ]


def test_one_file_gives_what_was_known_on_each_earlier_day(db):
    add(db, "linelist", 7, ROWS)
    source = pulled(db).sources["linelist"]
    assert source.as_known_on(day(0)) is None
    assert counts(source.as_known_on(day(4))) == [[1, 1, 1, 0, 0], [0, 0, 0, 1, 0], [0, 1, 0, 0, 0]]
    assert counts(source.as_known_on(day(6)))[1] == [0, 0, 2, 1, 0, 0, 0]
    assert counts(source.as_known_on(day(7))) == counts(source)


def test_what_was_reported_after_the_last_day_does_not_count(db):
    add(db, "linelist", 4, ROWS)
    result = pulled(db)
    assert counts(result.sources["linelist"]) == [[1, 1, 1, 0, 0], [0, 0, 0, 1, 0], [0, 1, 0, 0, 0]]
    reasons = {row.reason: row.rows for row in result.data_quality}
    assert (reasons["reported after the last day"], reasons["death reported after the last day"]) == (1, 2)


def test_lateness_is_not_learnt_without_both_dates(db):
    add(db, "linelist", 7, [{"specimen_date": 0, "report_date": 1}])
    assert pulled(db).sources["linelist"].as_known_on(day(5)) is None
