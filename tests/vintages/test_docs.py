"""docs/results.md and docs/data-dictionary.md against the database that they describe."""

import re

import duckdb
import pytest

from tests.conftest import ROOT
from tests.support.projects import rows

PAGE = ROOT / "docs" / "results.md"
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE.read_text(), re.DOTALL)
ESTIMATE = (
    "vintage source method period dimension stratum period_start period_end date_basis "
    "deaths cases cfr lower upper status"
)
KEY = "source method period dimension stratum period_end"
CONTRACT = {
    "vintages": "vintage as_of revision created_at status replayed settings software_version",
    "vintage_log": "vintage changed_at status reason",
    "inputs": "vintage feed snapshot as_of sha256",
    "sources": "vintage source first_day last_day",
    "daily_counts": "vintage source dimension stratum date cases deaths",
    "delays": "vintage source month n mean mean_lower mean_upper sd shape scale pooled",
    "delay_pmf": "vintage source month days probability",
    "estimates": ESTIMATE,
    "risk_ratios": f"vintage {KEY} reference ratio lower upper p_value",
    "standardised": ESTIMATE,
    "data_quality": "vintage feed reason rows cases deaths",
    "latest_estimates": ESTIMATE,
    "estimates_as_of('2021-01-01')": ESTIMATE,
    "estimates_published_at('2021-01-01')": ESTIMATE,
    "compare_vintages('2021-01-20', '2021-01-20')": f"{KEY} cfr_a cfr_b change status_a status_b",
    "revisions": f"{KEY} first_cfr latest_cfr n_revisions spread days_to_settle",
}
OBJECTS = """
    select schema_name, table_name, comment from duckdb_tables()
    union all select schema_name, view_name, comment from duckdb_views() where not internal
"""


def test_the_columns_that_scripts_rely_on_come_first_and_in_order(one_vintage):
    with one_vintage.reader() as db:
        for table, columns in CONTRACT.items():
            assert " ".join(db.sql(f"from {table}").columns).startswith(columns), table


def test_every_table_and_column_has_a_comment_and_no_time_has_a_zone(one_vintage):
    assert rows(one_vintage, f"from ({OBJECTS}) where comment is null") == []
    columns = "select table_name, column_name from duckdb_columns() where not internal"
    assert rows(one_vintage, f"{columns} and (comment is null or data_type like '%TIME ZONE')") == []


def test_the_data_dictionary_is_the_databases_comments(one_vintage):
    text = (ROOT / "docs" / "data-dictionary.md").read_text()
    sections = dict(re.findall(r"## `(\w+)`\n\n(.*?)(?=\n## |\Z)", text, re.DOTALL))
    with one_vintage.reader() as db:
        comments = {name: comment for schema, name, comment in db.sql(OBJECTS).fetchall() if schema == "main"}
        assert set(sections) == set(comments)
        for name, section in sections.items():
            assert section.startswith(comments[name])
            listed = sections["estimates"] if "It has the columns of `estimates`." in section else section
            stored = db.sql(f"""select column_name, lower(data_type), comment from duckdb_columns()
                where schema_name = 'main' and table_name = '{name}' order by column_index""")
            assert re.findall(r"^\| `(\w+)` \| (\w+) \| (.*) \|$", listed, re.MULTILINE) == stored.fetchall()
        macros = db.sql(
            "select function_name, parameters, comment from duckdb_functions() where not internal"
        )
        for name, parameters, comment in macros.fetchall():
            assert f"| `{name}({', '.join(parameters)})` | {comment} |" in PAGE.read_text()


@pytest.mark.parametrize("number", range(1, 11))
def test_each_of_the_ten_queries_gives_rows_in_a_plain_client(two_vintages, number):
    with duckdb.connect(two_vintages.layout.results, read_only=True) as db:
        assert db.execute(QUERIES[number - 1]).df().notna().any(axis=None)


def test_the_python_example_runs(two_vintages, monkeypatch):
    monkeypatch.chdir(two_vintages.layout.root)
    [example] = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    names = {}
    exec(example, names)
    assert list(names["vintages"]["vintage"]) == ["2021-01-20", "2021-01-27"]
    assert set(names["january"]["vintage"]) == {"2021-01-27"}
