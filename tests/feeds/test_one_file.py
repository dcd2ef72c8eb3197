"""`estimate` reads a file as `load` does."""

import pandas as pd
import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.project.single_file import estimate_file
from tests.support.loader import lines


def estimate(path, changes, by=None):
    settings = {"delay.days": 0, "reporting_lag_days": 0, **changes}
    return pd.DataFrame(
        estimate_file(
            path,
            settings,
            columns={},
            where={},
            as_of=None,
            method="backward",
            period="overall",
            by=by,
            level=0.95,
        )
    )


def test_the_settings_of_a_series_help_to_recognise_one(tmp_path):
    frame = pd.DataFrame(
        {"date": ["2021-01-14", "2021-01-15"], "total_cases": [4, 10], "total_deaths": [1, 2]}
    )
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        frame.to_excel(book, sheet_name="A", index=False)
        frame.to_excel(book, sheet_name="B", index=False)
    changes = {"feeds.series.cumulative": True}
    with pytest.raises(InputError, match=r'sheet = "A" under \[feeds.series\]'):
        estimate(path, changes)
    assert estimate(path, {**changes, "feeds.series.sheet": "B"})["cfr"].iloc[-1] == pytest.approx(0.2)


def test_grouping_by_people_is_refused_in_the_words_of_the_command(tmp_path):
    path = tmp_path / "tests.csv"
    path.write_text(lines("specimen_date,death_date,Case Ref", *(f"2021-01-14,,R{n}" for n in range(40))))
    with pytest.raises(InputError, match=r'^tests.csv: "Case Ref" has nearly a value for each .* Give --by'):
        estimate(path, {}, by="Case Ref")


def test_grouping_by_the_age_column_keeps_the_age_rule(tmp_path):
    path = tmp_path / "tests.csv"
    path.write_text(
        lines("specimen_date,death_date,Age Range", "2021-01-14,2021-01-14,80+", "2021-01-14,,20-29")
    )
    assert set(estimate(path, {"min_age": 65}, by="Age Range")["Age Range"]) == {"80+"}
