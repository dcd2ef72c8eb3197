import json
import os
import subprocess
from datetime import datetime

import duckdb
import openpyxl
import pytest

from tests.conftest import COMMAND

AWKWARD = """
select * from (values
    ('=1+1', date '2021-01-03', 0.123456789::double, 1234567),
    ('A | <b>Ynys Môn</b>', null, 'nan', -2)
) t(stratum, day, cfr, n)
"""


@pytest.fixture
def sql(cli, golden_project):
    return lambda *arguments: cli("-C", golden_project.layout.root, "sql", *arguments)


def test_table(sql):
    assert sql(AWKWARD).stdout.splitlines() == [
        "stratum              day              cfr        n",
        "-------------------  ----------  --------  -------",
        "=1+1                 2021-01-03  0.123457  1234567",
        "A | <b>Ynys Môn</b>                   nan       -2",
    ]


def test_csv_keeps_every_digit_and_disarms_formulas(sql):
    assert sql(AWKWARD, "--format", "csv").stdout.splitlines() == [
        "stratum,day,cfr,n",
        "'=1+1,2021-01-03,0.123456789,1234567",
        "A | <b>Ynys Môn</b>,,nan,-2",
    ]


def test_json(sql):
    assert json.loads(sql(AWKWARD, "--format", "json").stdout) == [
        {"stratum": "=1+1", "day": "2021-01-03", "cfr": 0.123456789, "n": 1234567},
        {"stratum": "A | <b>Ynys Môn</b>", "day": None, "cfr": None, "n": -2},
    ]
    assert json.loads(sql("select 1 where false", "--format", "json").stdout) == []


def test_markdown_keeps_text_as_text(sql):
    assert r"| A \| \<b\>Ynys Môn\</b\> |" in sql(AWKWARD, "--format", "markdown").stdout


def test_files_take_their_format_from_their_name(sql, tmp_path):
    for name in ("a.xlsx", "a.parquet", "a.json"):
        done = sql(AWKWARD, "--output", tmp_path / name)
        assert (done.returncode, done.stdout) == (0, "")
    first = openpyxl.load_workbook(tmp_path / "a.xlsx").active[2]
    assert [cell.value for cell in first] == ["=1+1", datetime(2021, 1, 3), 0.123456789, 1234567]
    assert first[0].data_type == "s"
    assert duckdb.read_parquet(str(tmp_path / "a.parquet")).select("n").fetchall() == [(1234567,), (-2,)]
    assert json.loads((tmp_path / "a.json").read_text(encoding="utf-8"))[0]["stratum"] == "=1+1"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_failed_query_leaves_an_earlier_output_alone(sql, tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    done = sql("select stratum::int from estimates", "--output", tmp_path / "a.csv")
    assert done.returncode == 3
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_query_may_come_from_a_file_or_a_pipe(sql, golden_project, tmp_path):
    query = "-- which vintages?\nselect vintage from vintages;\n"
    (tmp_path / "q.sql").write_text(query, encoding="utf-8-sig")
    assert sql(tmp_path / "q.sql", "--format", "csv").stdout == "vintage\n2021-01-27\n"
    for dash in ([], ["-"]):
        command = [*COMMAND, "-C", golden_project.layout.root, "sql", *dash, "--format", "csv"]
        assert (
            subprocess.run(command, input=query, capture_output=True, text=True).stdout
            == "vintage\n2021-01-27\n"
        )


def test_no_query_lists_the_tables(sql):
    assert {"estimates", "latest_estimates", "compare_vintages(a,"} <= set(sql().stdout.split())
    assert {"linkage.cases", "counts.daily", "staging.left_out"} <= set(sql("--private").stdout.split())


@pytest.mark.parametrize(
    "query",
    [
        "delete from vintage_log",
        "copy (select 1) to '{folder}/out.csv'",
        "attach '{folder}/private/warehouse.duckdb' as w; from w.raw.linelist",
        "from linkage.cases",
        "selct 1",
    ],
)
def test_a_query_can_only_read_the_results(cli, folder, query):
    done = cli("-C", folder, "sql", query.format(folder=folder))
    assert (done.returncode, done.stdout) == (3, "")
    assert not (folder / "out.csv").exists()


def test_private_views_are_read_only_and_follow_the_settings(cli, folder):
    assert cli("-C", folder, "sql", "--private", "delete from raw.linelist").returncode == 3
    (folder / "cfrwarehouse.toml").write_text("min_age = 80\nage_bands = [80]\n")
    done = cli(
        "-C", folder, "sql", "--private", "select distinct age_band from linkage.cases", "--format", "csv"
    )
    assert done.stdout == "age_band\n80+\n"


def test_listings_show_dates_as_dates(cli, golden_project):
    listed = json.loads(cli("-C", golden_project.layout.root, "snapshots", "--format", "json").stdout)
    assert [(row["feed"], row["as_of"], row["rows"]) for row in listed] == [
        ("linelist", "2021-01-27", 2788),
        ("locations", "2020-10-27", 128),
        ("locations", "2020-12-11", 129),
        ("notifications", "2021-01-27", 570),
    ]


def test_a_letter_that_the_terminal_lacks_is_escaped(golden_project):
    command = [*COMMAND, "-C", golden_project.layout.root, "sql", AWKWARD]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True)
    assert (done.returncode, b"Ynys M\\xf4n" in done.stdout) == (0, True)
