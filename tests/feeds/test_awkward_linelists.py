"""Simulated line lists, each odd in one way. All rewrite linelist.csv: 400 people, of whom 71 died within 28 days."""

import warnings
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from cfrwarehouse import estimate
from cfrwarehouse.errors import InputError
from cfrwarehouse.project.single_file import estimate_file
from tests.support.ready_made import new_project

AWKWARD = Path(__file__).parents[1] / "awkward"
AS_OF = date(2021, 6, 30)


def cohorts(name, settings=None, columns=None, where=None, by=None):
    options = {"as_of": AS_OF, "method": "cohort", "period": "overall", "by": by, "level": 0.95}
    return pd.DataFrame(
        estimate_file(AWKWARD / name, settings or {}, columns=columns or {}, where=where or {}, **options)
    )


def deaths_and_cases(table):
    last = table.dropna().iloc[-1]
    return last.deaths, last.cases


@pytest.mark.parametrize(
    ("name", "options", "expected", "said"),
    [
        ("linelist.csv", {}, (71, 400), None),
        ("outcome.csv", {}, (71, 400), None),
        ("outcome.csv", {"columns": {"death_date": ["date_of_outcome"]}}, (71, 400), "a date on 329 rows"),
        ("status.csv", {}, (71, 400), '"Status" is negative, discarded or void on 123 rows'),
        ("status.csv", {"where": {"Status": ["confirmed"]}}, (53, 277), "not selected"),
        ("cause.csv", {}, (71, 400), '"cause_of_death" gives another cause for 18 deaths'),
        ("age_unit.csv", {"settings": {"min_age": 65}}, (53, 277), "123 of the rows: under the minimum age"),
        ("age_codes.csv", {}, (71, 400), None),
        ("age_codes.csv", {"settings": {"min_age": 1}}, (53, 277), "age as unknown on 123 rows"),
        ("age_twice.csv", {}, (71, 400), None),
        ("site_ids.csv", {"settings": {"feeds.linelist.id_within": "site"}}, (71, 400), None),
        ("site_ids.csv", {"settings": {"feeds.linelist.columns.person_id": []}}, (71, 400), None),
        ("late_deaths.csv", {}, (53, 400), "18 came later than the window of 28 days"),
        ("few_deaths.csv", {}, (15, 80), None),
        ("second_row.csv", {}, (71, 400), 'person_id from "case_no"'),
        ("undated_deaths.csv", {}, (53, 400), '"outcome" gives a death on 18 rows'),
        ("deaths_only.csv", {}, (71, 71), "every case died"),
        (
            "onset_or_reported.csv",
            {"settings": {"feeds.linelist.fallback.specimen_date": "reported"}},
            (71, 400),
            'blank on 123 rows, so their date is from "reported"',
        ),
        ("values_like_headers.csv", {}, (71, 399), "1 row with no specimen date"),
    ],
)
def test_the_command_gives_the_right_counts(caplog, name, options, expected, said):
    caplog.set_level("INFO")
    assert deaths_and_cases(cohorts(name, **options)) == expected
    assert said in caplog.text if said else "WARNING" not in caplog.text


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("site_ids.csv", 'id_within = "site"'),
        ("onset_or_reported.csv", 'fallback = { specimen_date = "reported" }'),
    ],
)
def test_a_refusal_names_its_setting(name, cure):
    with pytest.raises(InputError, match=cure):
        cohorts(name)


def test_namibia_is_a_stratum():
    assert deaths_and_cases(cohorts("country_na.csv", by="region").query("region == 'NA'"))[1] == 138


@pytest.mark.parametrize(
    ("name", "rename", "expected", "said"),
    [
        ("outcome.csv", {}, (71, 400), None),
        ("outcome.csv", {"date_of_outcome": "death_date"}, (71, 400), "read as the date of any outcome"),
        ("lost.csv", {}, (53, 400), "31% were lost to follow-up .* the risk is 19.1%"),
        ("status.csv", {}, (71, 400), '"Status" is negative, discarded or void in 123 rows'),
        ("cause.csv", {}, (71, 400), '"cause_of_death" gives another cause for 18'),
        ("second_row.csv", {}, (71, 471), '"case_no" repeats in 71 rows'),
        ("undated_deaths.csv", {}, (53, 400), "18 rows with a death but no usable date"),
        ("deaths_only.csv", {}, (71, 71), "Every case died"),
    ],
)
def test_the_library_gives_the_same_counts_or_warns(name, rename, expected, said):
    data = pd.read_csv(AWKWARD / name).rename(columns=rename)
    with pytest.warns(UserWarning, match=said) if said else warnings.catch_warnings(action="error"):
        assert deaths_and_cases(estimate(data, method="cohort", period="overall", as_of=AS_OF)) == expected


def test_the_library_says_how_to_keep_namibia():
    path, options = (
        AWKWARD / "country_na.csv",
        {"method": "cohort", "period": "overall", "by": "region", "as_of": AS_OF},
    )
    with pytest.warns(UserWarning, match="keep_default_na=False"):
        estimate(pd.read_csv(path), **options)
    kept = estimate(pd.read_csv(path, keep_default_na=False), **options)
    assert deaths_and_cases(kept.query("region == 'NA'"))[1] == 138


def test_a_loads_warning_reaches_the_vintage_and_the_public_edition_without_its_count(tmp_path):
    project = new_project(tmp_path / "project", {})
    project.load("linelist", AWKWARD / "status.csv", as_of=AS_OF)
    project.run()
    [text] = project.sql("select note from notes where code = 'not_cases'").note
    assert "123 rows" in text
    page = (tmp_path / "project" / "bulletins" / "2021-06-30" / "bulletin.md").read_text()
    assert "found not to be cases" in page
    assert "123 rows" not in page
