"""The demo's bulletin against results.duckdb."""

import math
import re
from collections import defaultdict
from datetime import date
from itertools import pairwise

import duckdb
import pytest

from tests.support.bulletin_pages import Page, assert_fit_to_print, files, latest, numbers

VINTAGE, PREVIOUS, WEEK = "2021-09-27", "2021-09-20", date(2021, 9, 19)
KEY = ("source", "method", "period", "dimension", "stratum", "period_end")


@pytest.fixture(scope="module")
def query(demo):
    def rows(sql):
        with duckdb.connect(demo.layout.results, read_only=True) as db:
            found = db.execute(sql)
            return [
                dict(zip([c[0] for c in found.description], row, strict=True)) for row in found.fetchall()
            ]

    return rows


@pytest.fixture(scope="module")
def exact(query):
    rows = query(
        f"select * from estimates where vintage = '{VINTAGE}' and (period in ('week', 'overall') or dimension = 'all')"
    )
    return {tuple(str(row[name]) for name in KEY): row for row in rows}


@pytest.fixture(scope="module")
def page(demo):
    return latest(demo)


@pytest.fixture(scope="module")
def internal(demo):
    return Page(demo.bulletin(internal=True))


def backward(exact, dimension="all", stratum="all", period="week", end=WEEK, source="linelist"):
    stratum = {"All cases": "all"}.get(stratum, stratum)
    dimension = "all" if stratum == "all" else dimension
    stratum = stratum.lower() if dimension == "care_type" or stratum == "Unknown" else stratum
    return exact[source, "backward", period, dimension, stratum, str(end)]


def to_five(count):
    return 5 * round(math.floor(count + 0.5) / 5)


def is_small(count):
    return count is not None and 1e-9 < count < 7.5


def percents(row, names=("cfr", "lower", "upper")):
    return pytest.approx([100 * row[name] for name in names], abs=0.0501)


def test_the_demo_has_every_section_figure_and_table_in_order(page, internal):
    assert_fit_to_print(page)
    assert page.sections == [
        *("main-points", "indicators", "trend", "forecast", "group-age_band", "group-care_type"),
        *("group-region", "sources", "revisions", "quality", "methods", "downloads"),
    ]
    figures = (
        "data methods daily-and-weekly instantaneous-and-overall sources by-age-band by-care-type by-region"
    )
    assert {f"figure-{name}" for name in [*figures.split(), "by-region-notifications"]} < set(page.ids)
    assert len(page.find("figure-methods").findall(".//div[@class='plot']")) == 4
    assert set(internal.ids) > {"figure-care-type-in-detail"} > set(page.ids) & {"figure-care-type-in-detail"}
    assert "These data are simulated." in page.text
    assert page.path.stat().st_size < 2_000_000


def test_the_headline_is_the_latest_week_s_smooth_estimate(page, exact):
    smooth, headline = exact["linelist", "smooth", "week", "all", "all", str(WEEK)], page.points[0]
    assert f"is {smooth['cfr']:.1%} [p] for people tested in week 37 (13 to 19 September 2021)" in headline
    assert f"{smooth['lower']:.1%} to {smooth['upper']:.1%}" in headline
    assert list(page.indicators[0]) == list(smooth)
    assert page.indicators[0] in page.data
    assert f"{smooth['cfr']:.1%} ({smooth['lower']:.1%} to" in Page(page.folder.parent / "index.html").text
    now = backward(exact)
    assert f"it gives {now['cfr']:.1%} [p]" in page.text
    assert f"{now['deaths']:.0f} deaths among {now['cases']:,.0f} cases" in page.text
    for point in page.points:
        assert point in page.markdown.replace("**", "")


def test_indicators_are_sums_of_weeks_exact_inside_and_rounded_outside(page, internal, exact):
    assert len(page.indicators) == len({key[3:5] for key in exact if key[0] == "linelist"})
    assert {row["period"] for row in page.indicators} > {"week"}
    rows = list(zip(page.indicators, internal.indicators, page.table("indicators"), strict=True))
    for public, inside, shown in rows[1:]:
        start, end, own = public["period_start"], public["period_end"], tuple(public[name] for name in KEY)
        weeks = [
            row
            for key, row in exact.items()
            if key[:5] == (*own[:2], "week", *own[3:5]) and start <= key[5] <= end
        ]
        deaths, cases = (sum(week[name] for week in weeks) for name in ("deaths", "cases"))
        assert (end, public["period"]) == (str(WEEK), "week" if len(weeks) == 1 else f"{len(weeks)}_weeks")
        assert float(inside["cfr"]) == pytest.approx(deaths / cases)
        if public["cfr"] != "[c]":
            seen = float(public["deaths"]), float(public["cases"])
            assert (seen[0] % 5, seen[1] % 5, float(public["cfr"])) == pytest.approx(
                (0, 0, seen[0] / seen[1])
            )
            assert seen == (pytest.approx(deaths, abs=4), pytest.approx(cases, abs=2 * len(weeks) + 2))
            assert numbers(shown["Risk [p] (95% interval)"]) == percents(
                {k: float(public[k]) for k in ("cfr", "lower", "upper")}
            )
    assert sum(public["cfr"] == "[c]" for public, _, _ in rows) <= 1


def test_unlinked_notifications_give_no_risk(page):
    [unknown] = [row for row in page.table("overall-region") if row["Region"] == "Unknown"]
    assert unknown["From death notifications (95% interval)"] == "[x]"


def test_the_revisions_page_covers_the_strata(page):
    revisions = Page(page.folder.parent / "revisions.html")
    editions = Page(page.folder.parent / PREVIOUS / "bulletin.html"), page
    for row in revisions.table("history-region"):
        key = ("linelist", "backward", "week", "region", row["Region"], "2021-09-12")
        was, now = (
            float(r["cfr"]) for e in editions for r in e.data if tuple(r[name] for name in KEY) == key
        )
        assert (row["Weeks compared"], row["Raised"]) == ("1", str(int(now > 1.005 * was)))
        revised = f"From {was:.1%} to {now:.1%} (week to 12 Sep 2021)"
        assert row["Largest revision"] == (revised if abs(now / was - 1) > 0.005 else "No change")


def test_overall_tables_match_the_estimates_standardised_risks_and_ratios(page, internal, exact, query):
    end = date(2021, 9, 23)
    where = f"vintage = '{VINTAGE}' and source = 'linelist' and method = 'backward' and period = 'overall'"
    where += f" and dimension = 'region' and period_end = '{end}'"
    standardised = {row["stratum"]: row for row in query(f"select * from standardised where {where}")}
    ratios = {
        row["stratum"]: row
        for row in query(f"select * from risk_ratios where {where} and reference = 'rest'")
    }
    regions = list(zip(page.table("overall-region"), internal.table("overall-region"), strict=True))[:9]
    for public, inside in regions:
        name = inside["Region"]
        row = backward(exact, "region", name, "overall", end)
        assert numbers(inside["Overall risk (95% interval)"]) == percents(row)
        assert numbers(inside["Age-standardised (95% interval)"]) == percents(standardised[name])
        notified = backward(exact, "region", name, "overall", end, "notifications")
        assert numbers(inside["From death notifications (95% interval)"]) == percents(notified)
        ratio = [ratios[name][column] for column in ("ratio", "lower", "upper")]
        assert numbers(inside["Risk ratio to the rest (95% interval)"]) == pytest.approx(ratio, abs=0.0051)
        assert numbers(public["Deaths"]) == [to_five(row["deaths"])]
        assert numbers(public["Risk ratio to the rest (95% interval)"]) == pytest.approx(ratio, abs=0.025)
        assert numbers(public["Age-standardised (95% interval)"]) == pytest.approx(
            numbers(inside["Age-standardised (95% interval)"]), abs=0.4
        )


def test_delays_and_data_quality_match_with_their_counts_controlled(page, query):
    def controlled(count):
        return "" if count is None else "[c]" if is_small(count) else f"{to_five(count):,}"

    delays = query(
        f"select * from delays where vintage = '{VINTAGE}' and source = 'linelist' order by month nulls first"
    )
    for shown, row in zip(page.table("delays"), delays, strict=True):
        expected = [row[name] for name in ("mean", "mean_lower", "mean_upper")]
        assert numbers(shown["Mean (95% interval)"]) == pytest.approx(expected, abs=0.0501)
        assert shown["Deaths (n)"] == controlled(row["n"])
    quality = query(f"select * from data_quality where vintage = '{VINTAGE}'")
    assert sorted((r["Rows"], r["Cases"], r["Deaths"]) for r in page.table("rows")) == sorted(
        tuple(controlled(row[name]) for name in ("rows", "cases", "deaths")) for row in quality
    )
    [source] = query(f"select * from sources where vintage = '{VINTAGE}' and source = 'linelist'")
    assert f"{source['cases_linked'] / source['cases']:.0%} were linked" in page.text


def test_revisions_match_the_two_vintages_and_their_parts_add_up(page, query):
    where = "source = 'linelist' and method = 'backward' and period = 'week' and dimension = 'all'"
    compared = query(f"select * from compare_vintages('{PREVIOUS}', '{VINTAGE}') where {where}")
    by_week = {f"{row['period_end'].day} {row['period_end']:%b %Y}": row for row in compared}
    for shown in page.table("revised-total"):
        row = by_week[shown["Week ending"]]
        assert numbers(shown["Last edition"] + shown["This edition"]) == percents(row, ("cfr_a", "cfr_b"))
        parts = [
            float(shown[f"From {cause}"].replace("\N{MINUS SIGN}", "-"))
            for cause in ("data", "delay", "settings")
        ]
        assert sum(parts) == pytest.approx(100 * row["change"], abs=0.016)
        assert ("data" in shown["Main cause"]) == (abs(parts[0]) > abs(parts[1]))


def test_data_csv_has_every_weekly_row_and_no_small_count(page, exact):
    rows = {tuple(row[name] for name in KEY): row for row in page.data}
    assert list(page.data[0]) == list(next(iter(exact.values())))
    assert {key for key in exact if key[2] == "week"} <= set(rows)
    large = large_hidden = 0
    for key, row in rows.items():
        true = exact[key]
        if row["dimension"] == "all":
            assert row["status"] == true["status"]
            assert (
                row["cfr"] == "[x]"
                if true["cfr"] is None
                else float(row["cfr"]) == pytest.approx(true["cfr"])
            )
            continue
        assert row["period"] == "week" or (row["period"], row["period_end"]) == ("overall", "2021-09-23")
        for name in ("deaths", "cases"):
            if true[name] is None or is_small(true[name]):
                assert row[name] == ("[x]" if true[name] is None else "[c]")
            else:
                assert row[name] == "[c]" or float(row[name]) == to_five(true[name])
        if "[c]" in (row["deaths"], row["cases"]):
            assert {row["cfr"], row["lower"], row["upper"]} == {"[c]"}
        elif row["cfr"] != "[x]":
            assert float(row["cfr"]) == pytest.approx(float(row["deaths"]) / float(row["cases"]))
            assert true["deaths"] < 1e-9 or true["cases"] - true["deaths"] > 6.5
        if (true["deaths"] or 0) > 20 and true["cases"] > 2 * true["deaths"]:
            large, large_hidden = large + 1, large_hidden + (row["cfr"] == "[c]")
    assert large_hidden < 0.02 * large


@pytest.mark.parametrize(
    ("method", "count"), [("backward", "deaths"), ("cohort", "deaths"), ("cohort", "cases")]
)
def test_subtracting_from_the_published_total_fixes_no_hidden_count(page, exact, method, count):
    weeks, hidden = defaultdict(list), {}
    for row in page.data:
        if (row["method"], row["period"]) == (method, "week") and row[count] != "[x]":
            weeks[row["source"], row["period_end"], row["dimension"]].append(row[count])
            if row[count] == "[c]":
                true = exact[tuple(row[name] for name in KEY)][count]
                hidden[row["source"], row["period_end"], row["dimension"]] = true
    attacked = 0
    for (source, end, dimension), cells in weeks.items():
        if cells.count("[c]") == 1 and is_small(hidden[source, end, dimension]):
            total, shown = float(weeks[source, end, "all"][0]), [float(c) for c in cells if c != "[c]"]
            slack = 2 * sum(cell > 0 for cell in shown)
            assert len([n for n in range(1, 8) if abs(total - sum(shown) - n) <= slack]) >= 3
            attacked += 1
    assert attacked > 3


def test_the_workbook_has_a_cover_notes_and_one_controlled_table_to_a_sheet(page, exact):
    book = page.workbook
    assert book.sheetnames[:3] == ["Cover", "Contents", "Notes"]
    assert [row[0] for row in list(book["Contents"].values)[3:]] == book.sheetnames[3:]
    for sheet in book.worksheets[1:]:
        [table] = sheet.tables.values()
        assert table.ref == f"A3:{sheet.dimensions.partition(':')[2]}"
        assert sheet["A1"].value
        assert not sheet.merged_cells.ranges
        assert all(value is not None for row in list(sheet.values)[2:] for value in row)
    [regions] = [sheet for sheet in book if sheet.title.endswith("By region")]
    for name, end, deaths, _, risk, *_ in list(regions.values)[3:]:
        true = backward(exact, "region", name, end=end.date())["deaths"]
        assert deaths == risk == "[c]" or (deaths == to_five(true) and not is_small(true))


def test_no_person_postcode_or_home_is_anywhere_under_bulletins(demo, page):
    feeds = demo.layout.root / "simulated-feeds"
    secrets = {
        str(value)
        for feed, columns in (("linelist", "person_id, postcode"), ("locations", "location_id, postcode"))
        for row in duckdb.sql(
            f"select {columns} from read_csv('{feeds}/*{feed}*.csv', all_varchar = true)"
        ).fetchall()
        for value in row
        if value and len(value) > 5
    }
    assert len(secrets) > 40_000
    published = " ".join(
        c.decode() for path, c in files(demo.layout.bulletins).items() if path.suffix != ".xlsx"
    )
    published += " ".join(str(value) for sheet in page.workbook for row in sheet.values for value in row)
    tokens = re.findall(r"[\w.-]+", published)
    assert not secrets & {*tokens, *map(" ".join, pairwise(tokens))}
    assert "simulated_linelist" not in published


def test_the_internal_edition_hides_nothing_and_is_kept_private(demo, internal):
    assert_fit_to_print(internal)
    assert internal.path.is_relative_to(demo.layout.internal)
    assert demo.layout.internal.stat().st_mode & 0o777 == 0o700
    assert not any("[c]" in row.values() for row in internal.data)
    assert any(row["deaths"] == "1" for row in internal.data if row["dimension"] == "region")
    for marked in (internal.text, internal.markdown, str(list(internal.workbook["Cover"].values))):
        assert "Not for publication" in marked
    assert not any(b"Not for publication" in content for content in files(demo.layout.bulletins).values())
