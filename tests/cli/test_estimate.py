import io
import subprocess
import sys

import pandas as pd
import pytest

from tests.conftest import GOLDEN

DELAY = ["--delay-mean", "12", "--delay-sd", "8"]


def table(done):
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def golden(method, dimension):
    rows = pd.read_csv(GOLDEN / "expected_estimates.csv")
    return rows.query(
        f"source == 'linelist' and method == '{method}' and period == 'week' and dimension == '{dimension}'"
    )


def test_a_line_list_gives_the_known_answers_by_age(cli):
    arguments = ["--method", "cohort", "--by", "age_band", "--set", "min_age=65", "--format", "csv"]
    done = cli("estimate", GOLDEN / "linelist_2021-01-27.csv", *DELAY, *arguments)
    found, expected = table(done), golden("cohort", "age_band")
    assert found["age_band"].tolist() == expected["stratum"].tolist()
    for column in ("cfr", "lower", "upper"):
        assert found[column].tolist() == pytest.approx(expected[column].tolist(), abs=1e-6, nan_ok=True)
    assert "Left out" in done.stderr


def test_a_series_is_split_by_any_column_and_drawn(cli, tmp_path):
    days = pd.date_range("2021-01-04", periods=28)
    risks = {"East": 10, "$x$": 30}
    rows = [(day, ward, 100, deaths * (day > days[2])) for ward, deaths in risks.items() for day in days]
    pd.DataFrame(rows, columns=["date", "Ward", "cases", "deaths"]).to_csv(
        tmp_path / "wards.csv", index=False
    )
    arguments = [
        "estimate",
        tmp_path / "wards.csv",
        "--set",
        "delay.days=3",
        "--period",
        "14",
        "--format",
        "csv",
    ]
    arguments += ["--method", "backward"]
    found = table(cli(*arguments, "--by", "Ward", "--plot", tmp_path / "wards.svg")).dropna()
    assert dict(zip(found["Ward"], found["cfr"], strict=True)) == pytest.approx({"East": 0.1, "$x$": 0.3})
    assert "<svg" in (tmp_path / "wards.svg").read_text()
    unsplit = cli(*arguments)
    assert unsplit.returncode == 3
    assert "--by" in unsplit.stderr


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "--delay-mean"),
        (["--delay-mean", "12"], "sd"),
        ([*DELAY, "--method", "foward"], '"forward"'),
        ([*DELAY, "--method", "cohort"], "line list"),
        ([*DELAY, "--period", "weak"], '"week"'),
        ([*DELAY, "--level", "95"], "0.95"),
        ([*DELAY, "--by", "region"], "region"),
        ([*DELAY, "--by", "sex"], "sex"),
    ],
)
def test_a_request_that_cannot_be_met_is_explained(cli, tmp_path, arguments, said):
    (tmp_path / "s.csv").write_text("date,cases,deaths\n2021-01-01,5,0\n2021-01-02,4,1\n")
    done = cli("estimate", tmp_path / "s.csv", *arguments)
    assert (done.returncode, done.stdout) == (3, "")
    assert said in done.stderr


def test_a_series_is_estimated_without_importing_pandas(tmp_path):
    (tmp_path / "a.csv").write_text(
        "date,cases,deaths,area\n2021-01-01,50,5,Łódź\n2021-01-02,50,5,Łódź\n", "utf-8"
    )
    python = [sys.executable, "-X", "utf8", "-X", "importtime", "-m", "cfrwarehouse"]
    options = ["--by", "area", "--period", "day", "--method", "backward", "--format", "csv"]
    settings = ["--set", "delay.days=0", "--set", "reporting_lag_days=0"]
    command = [*python, "estimate", tmp_path / "a.csv", *options, *settings]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert table(done)[["area", "cfr"]].to_numpy().tolist() == [["Łódź", 0.1]] * 2
    assert "duckdb" in done.stderr
    assert "pandas" not in done.stderr


def test_strata_cannot_take_the_name_of_a_column_of_the_result(cli, tmp_path):
    (tmp_path / "a.csv").write_text("date,cases,deaths,upper\n2021-01-01,50,5,yes\n2021-01-02,50,5,yes\n")
    done = cli("estimate", tmp_path / "a.csv", "--by", "upper", *DELAY)
    assert done.returncode == 3
    assert '"upper" is also a column of the result' in done.stderr
