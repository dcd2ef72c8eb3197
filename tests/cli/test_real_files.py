"""Real public files, unedited, all the way to a bulletin."""

import pytest

from tests.conftest import GOLDEN
from tests.support.ready_made import new_project

DELAY = {"delay.mean": 12.0, "delay.sd": 8.0}
OHIO = {
    "specimen_date": "Onset Date",
    "death_date": "Date Of Death",
    "region": "County",
    "age": "Age Range",
    "cases": "Case Count",
    "deaths": ["Death Count", "Death Due to Illness Count"],
}


@pytest.fixture
def publish(cli, tmp_path, public_data):
    def run(settings, *loads):
        project = new_project(tmp_path, settings)
        for feed, file, *flags in loads:
            done = cli("-C", tmp_path, "load", feed, public_data / file, *flags)
            assert done.returncode == 0, done.stderr
        done = cli("-C", tmp_path, "run")
        assert done.returncode == 0, done.stderr
        assert len(list(tmp_path.glob("bulletins/*/bulletin.html"))) == 1
        return project

    return run


def total(project, method, period, end, columns):
    rows = project.sql(f"""
        select {columns} from latest_estimates
        where dimension = 'all' and method = '{method}' and period = '{period}' and period_end = '{end}'
    """)
    return rows.iloc[0].tolist()


def test_englands_regions(publish):
    flags = ["--column", "cases=cases_new", "--column", "deaths=deaths_new"]
    project = publish(DELAY, ("series", "england/regions_2021-06-02.csv", *flags))
    known = {"backward": [0.024263, 0.023731, 0.024803], "forward": [0.027612, 0.026993, 0.028241]}
    for method, expected in known.items():
        assert total(project, method, "week", "2021-01-17", "cfr, lower, upper") == pytest.approx(
            expected, abs=1e-6
        )


def test_ohio_with_a_fitted_delay(publish):
    project = publish(
        {"min_age": 0, "feeds.linelist.columns": OHIO}, ("linelist", "ohio/ohio_2020-07-19.csv.gz")
    )
    assert total(project, "cohort", "overall", "2020-06-21", "deaths, cases") == [2677, 48339]


def test_mexico(publish):
    columns = ["specimen_date=FECHA_INGRESO", "death_date=FECHA_DEF", "age=EDAD", "region=ENTIDAD_RES"]
    flags = ["--where", "RESULTADO=1", *(f"--column={pair}" for pair in columns)]
    project = publish({"min_age": 0}, ("linelist", "mexico/200505COVID19MEXICO.csv.gz", *flags))
    assert project.sql("select sum(cases), sum(deaths) from data_quality").iloc[0].tolist() == [26025, 2507]


def test_scotlands_two_weekly_files(publish):
    cases = "cases=Care homes - All care homes - Residents - Weekly positive cases"
    project = publish(
        DELAY,
        ("series", "scotland/weekly_cases.csv", "--column", cases),
        (
            "series",
            "scotland/weekly_deaths.csv",
            "--column=date=Week beginning",
            "--column=deaths=Location - care home",
        ),
    )
    assert set(project.sql("select distinct period from estimates")["period"]) == {"week", "month", "overall"}
    assert total(project, "backward", "week", "2021-08-15", "deaths") == pytest.approx([7])
    assert str(project.sql("select last_day from sources").iloc[0, 0].date()) == "2021-08-22"


def test_nineteen_countries(publish):
    project = publish(DELAY, ("series", "cfr/covid_data.csv", "--column", "region=country"))
    assert len(project.sql("select distinct stratum from estimates where dimension = 'region'")) == 19


def test_ebola(publish):
    project = publish(DELAY, ("series", "cfr/ebola1976.csv"))
    assert project.sql("select cases, deaths from sources").iloc[0].tolist() == [245, 234]


@pytest.mark.parametrize("register", ["hsca_care_homes.csv.gz", "search_export.csv"])
def test_a_register_beside_a_line_list(publish, register):
    project = publish({}, ("linelist", GOLDEN / "linelist_2021-01-27.csv"), ("locations", f"cqc/{register}"))
    # The line list's postcodes are invented, so none is a real home's.
    assert project.sql("select cases_linked from sources").iloc[0, 0] == 0
