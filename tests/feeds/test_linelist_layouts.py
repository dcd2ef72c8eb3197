"""Outcomes, ages, ids and dates as surveillance systems write them. Every row here is made up."""

from datetime import date

import pytest

from cfrwarehouse.domain.labels import spellings
from cfrwarehouse.domain.outcomes import not_cases, other_causes, read_outcome
from tests.support.loader import lines

WORDS = {
    "died": "Death|DIED|Dead on arrival|Discharged dead|Fatal|Décédé|Óbito|Fallecido|verstorben|Deceduto|Overleden"
    "|Non-survivor|2 - Óbito por outras causas|LNG_REFERENCE_DATA_CATEGORY_OUTCOME_DECEASED|Умер|死亡|사망|Zmarł",
    "recovered": "Recover|Alive|Discharged alive|RESOLVED|released|Guéri|Cura|Recuperado|genesen|Non-fatal|Not dead"
    "|No fallecido|Did not die|LNG_REFERENCE_DATA_CATEGORY_OUTCOME_RECOVERED|治愈",
    "ongoing": "Not Resolved|Not recovered|ACTIVE|Hospitalized|isolated|Internado|Still in hospital",
    "lost": "Lost to follow-up|LTFU|Absconded|Left against medical advice|Discharged against advice|Perdu de vue"
    "|Transfer to other facility|Migrated",
    "unknown": "|NA|Unknown|Missing|Ignorado|Inconnu|Unknown if died",
    None: "1|2|D|R|Positive|Total|Morbid|Ripley",
}


@pytest.mark.parametrize("outcome", WORDS)
def test_the_usual_words_for_an_outcome(outcome):
    texts = WORDS[outcome].split("|")
    assert {text: read_outcome(text) for text in texts} == dict.fromkeys(texts, outcome)


def ended(header, *outcomes):
    return lines(f"specimen_date,{header}", *(f"2021-01-14,{outcome},2021-01-20" for outcome in outcomes))


@pytest.mark.parametrize(
    ("header", "words", "options"),
    [
        ("outcomeId,dateOfOutcome", ["LNG_REFERENCE_DATA_CATEGORY_OUTCOME_DECEASED", "Alive", ""], {}),
        ("Current Status,Status Change Date", ["Deceased", "Recovered", "Hospitalized"], {}),
        ("Died?,Date of discharge or death", ["Yes", "No", "Unknown"], {}),
        ("EVOLUCAO,DT_EVOLUCA", ["2.0", "1", "9"], {"outcomes": {"died": 2, "recovered": 1, "unknown": 9}}),
        ("state,ended", ["deceased", "released", "isolated"], {"columns": {"death_date": "ended"}}),
        ("outcome,end", ["Death", "Recover", ""], {"columns": {"outcome_date": "end"}}),
    ],
)
def test_only_a_deaths_outcome_date_is_a_death_date(loader, header, words, options):
    loader.load("linelist", ended(header, *words), **options)
    assert loader.column("death_date") == ["2021-01-20", None, None]
    assert loader.column("outcome_date") == [None, "2021-01-20", "2021-01-20"]
    assert loader.column("outcome")[:2] == ["died", "recovered"]


@pytest.mark.parametrize("options", [{}, {"columns": {"death_date": "DT_EVOLUCA"}}])
def test_coded_outcomes_are_never_guessed(loader, options):
    assert "outcomes = {" in loader.refusal("linelist", ended("EVOLUCAO,DT_EVOLUCA", 1, 2, 1), **options)


@pytest.mark.parametrize("options", [{}, {"columns": {"death_date": "date_outcome"}}])
def test_an_outcome_date_needs_its_outcome(loader, options):
    assert "--column outcome=NAME" in loader.refusal("linelist", ended("x,date_outcome", 1, 2), **options)


def test_a_fallback_cannot_make_a_recovery_a_death(loader):
    file = lines(
        "specimen_date,death_date,outcome,left", "2021-01-14,,Died,2021-01-20", "2021-01-14,,Cured,2021-01-21"
    )
    loader.load("linelist", file, fallback={"death_date": "left"})
    assert loader.column("death_date") == ["2021-01-20", None]


def test_a_separate_death_date_counts_whatever_the_outcome(loader):
    rows = ["2021-01-30,Recovered,2021-01-20", ",Recovered,2021-01-20", ",Died,2021-01-21", ",Died,"]
    loader.load(
        "linelist", lines("specimen_date,death_date,outcome,outcome_date", *(f"2021-01-14,{r}" for r in rows))
    )
    assert loader.column("death_date") == ["2021-01-30", None, "2021-01-21", None]
    assert loader.column("death_undated") == [False, False, False, True]
    assert "survived on 1 row" in loader.warnings


def test_an_unread_outcome_is_counted_but_not_quoted_and_a_totals_row_is_neither(loader):
    loader.load("linelist", ended("outcome,outcome_date", "Died", "Cured", "Ann Other") + "Total,3,\n")
    assert '"outcome" cannot be read on 1 row.' in loader.warnings
    assert "Ann" not in loader.warnings


def test_blanks_beside_deaths_alone_are_not_unknown(loader):
    loader.load("linelist", ended("outcome,outcome_date", "died", ""))
    assert loader.column("outcome") == ["died", "ongoing"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("outcome,outcome", "positive,negative test"),
        ("outcome,date_of_outcome", "3,soon"),
        ("report_date,Date reported", "01/02/2021,yes"),
        ("age_unit,death_reported", "1,yes"),
        ("case_no,case_number", "1.23457E+11,4"),
    ],
)
def test_columns_that_only_share_a_name_with_an_optional_field_change_nothing(loader, header, cells):
    rows = [f"2021-01-14,2021-01-20,{cells}", f"2021-01-15,,{cells}"]
    assert loader.load("linelist", lines(f"specimen_date,death_date,{header}", *rows)).as_of == date(
        2021, 1, 20
    )
    assert loader.rows("person_id, death_date, outcome, report_date") == [
        (None, "2021-01-20", None, None),
        (None, None, None, None),
    ]


def test_report_dates_are_kept_and_date_the_snapshot(loader):
    file = lines(
        "specimen_date,death_date,Date of reporting,death_report_date",
        "2021-01-14,2021-01-20,16/01/2021,2021-01-25",
    )
    assert loader.load("linelist", file).as_of == date(2021, 1, 25)
    assert loader.rows("report_date, death_report_date") == [("2021-01-16", "2021-01-25")]


@pytest.mark.parametrize(
    ("header", "row", "suggestion"),
    [
        ("date_of_birth,date_onset,death_date", "1940-01-01,2021-01-14,", 'specimen_date="date_onset"'),
        ("date_of_birth,tested,death_date", "1940-01-01,yes,", 'specimen_date="NAME"'),
        (
            "specimen_date,result,discharged_date",
            "2021-01-14,Died,2021-01-20",
            'outcome_date="discharged_date" --column outcome="result"',
        ),
        ("specimen_date,outcome,date_recovered", "2021-01-14,Died,", 'death_date="NAME"'),
        ("specimen_date,death,dt_death", "2021-01-14,yes,2021-01-20", 'death_date="dt_death"'),
    ],
)
def test_no_suggestion_contradicts_the_data(loader, header, row, suggestion):
    assert f"with --column {suggestion}, or" in loader.refusal("linelist", lines(header, row))


def aged(header, *cells):
    return lines(f"specimen_date,death_date,{header}", *(f"2021-01-14,,{cell}" for cell in cells))


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("age,age_unit", ["7.2E+01,months", "400,Days", "72,", "999,years"], {}),
        ("age,edad_años_meses", ["72,Meses", "12,Meses", "72,Años", "-1,Años"], {}),
        (
            "age,TP_IDADE",
            ["72,2", "365,4", "72,3", ",3"],
            {"age_units": {"months": 2, "weeks": 4, "years": 3}},
        ),
        ("age,age_unit,age_years", ["72,months,6", "18,months,1.5", "72,years,72", ",years,"], {}),
    ],
)
def test_an_age_is_converted_from_its_unit(loader, header, cells, options):
    loader.load("linelist", aged(header, *cells), **options)
    assert loader.column("age_from") == [6, 6 if options else 1, 72, None]
    assert not loader.warnings


def test_coded_age_units_draw_a_warning(loader):
    loader.load("linelist", aged("age,TP_IDADE", "72,2", "72,3"))
    assert "age_units = {" in loader.warnings


def test_two_ages_that_differ_are_refused(loader):
    assert "differ on 1 row" in loader.refusal("linelist", aged("age,age_years", "72,6", "80,80"))


def test_ids_that_are_shared_by_strangers(loader):
    rows = [f"{n},{70 + 10 * site}" for site in range(2) for n in range(5)]
    loader.load("linelist", aged("patient_id,age", *rows))
    assert "seem to be different people" in loader.warnings
    loader.load("linelist", aged("case_no,age", *rows))
    assert '"case_no" does not seem to name one person' in loader.warnings
    assert loader.column("person_id") == [None] * 10
    assert 'id_within = "hospital"' in loader.refusal("linelist", aged("id,hospital", *rows))


def test_a_repeat_test_after_a_birthday_is_the_same_person(loader):
    loader.load("linelist", aged("id,age", *(f"{n},{70 + older}" for older in range(2) for n in range(5))))
    assert not loader.warnings


def test_a_case_number_beside_a_row_number_draws_a_warning(loader):
    loader.load("linelist", aged("id,case_no", "1,7", "2,7", "3,8"))
    assert 'person_id="case_no"' in loader.warnings


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("year,month,day,death_year,death_month,death_day", {}),
        ("Test Year,Test Month,Test Day,Year of death,Month of death,Day of death", {}),
        ("onsetYear,onsetMonth,onsetDay,death_yyyy,death_mm,death_dd", {"specimen_date": "onset_date"}),
    ],
)
def test_a_date_may_be_three_columns(loader, header, columns):
    rows = ["2021,1,4,2021.0,2.0,3.0", "2021,Jan,05,NA,NA,NA", header, "", "2021,1,6,2021,2,"]
    loader.load("linelist", lines(header, *rows), columns=columns)
    assert loader.rows("specimen_date, death_date, death_undated") == [
        ("2021-01-04", "2021-02-03", False),
        ("2021-01-05", None, False),
        ("2021-01-06", None, True),
    ]


def test_a_series_date_may_be_three_columns(loader):
    loader.load("series", lines("Year,Month,Day,cases", "2021,1,4,5", "2021,1,5,3"))
    assert loader.rows("date, cases") == [("2021-01-04", 5), ("2021-01-05", 3)]


def test_negative_is_no_case_only_in_a_column_about_the_case():
    assert not_cases("Status", {"Negative": 1})
    assert not_cases("clasificacion_resumen", {"Descartado": 1})
    assert not_cases("epi", {"LNG_REFERENCE_DATA_CATEGORY_CASE_CLASSIFICATION_NOT_A_CASE_DISCARDED": 1})
    assert not not_cases("HIV status", {"Negative": 1})
    assert not not_cases("Status", {"Suspected": 1})


@pytest.mark.parametrize(
    ("name", "deaths", "other"),
    [
        ("Cause of death", {"COVID-19": 2, "Covid pneumonia": 1, "Cancer": 5, "Unknown": 4}, 5),
        ("cause", {"Ebola": 9, "Malaria": 2}, 2),
        ("cause", {"Ebola": 9}, 0),
        ("covid_death", {"Yes": 9, "No": 2}, 2),
        ("outcome", {"Death": 9, "Death - other cause": 2}, 2),
        ("place_of_death", {"Hospital": 9, "Other": 2}, 0),
    ],
)
def test_deaths_from_other_causes(name, deaths, other):
    assert other_causes(name, deaths) == other


@pytest.mark.parametrize(
    ("others", "kept"), [(["ZA", "BW"], True), (["NY", "TX"], False), (["SI", "NO"], False)]
)
def test_na_is_a_label_only_among_country_codes(others, kept):
    assert ("NA" in spellings(dict.fromkeys(["NA", *others], 1))) == kept
