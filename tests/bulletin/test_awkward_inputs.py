import re
from datetime import timedelta

import pytest
from markdown_it import MarkdownIt

from tests.bulletin.conftest import ODD_NAMES
from tests.conftest import GOLDEN
from tests.support.bulletin_pages import (
    DELAY,
    MONDAY,
    Page,
    assert_fit_to_print,
    latest,
    series_project,
    text,
    write,
)
from tests.support.ready_made import new_project


def edition(project):
    page = latest(project)
    assert_fit_to_print(page)
    return page


def test_a_series_alone_leaves_out_what_it_lacks_and_assumes_no_setting(three_editions):
    page = edition(three_editions)
    assert page.sections == [
        "main-points",
        "indicators",
        "trend",
        "forecast",
        "revisions",
        "quality",
        "methods",
        "downloads",
    ]
    cells = " ".join(str(value) for sheet in page.workbook for row in sheet.values for value in row)
    site = " ".join(Page(path).text for path in three_editions.layout.bulletins.glob("*.html"))
    everything = f"{page.text} {page.markdown} {cells} {site}".lower()
    for assumed in (
        "england",
        "covid",
        "care home",
        "cqc",
        "28 days",
        "28-day",
        "resident",
        "cohort",
        "nursing",
    ):
        assert assumed not in everything


def test_weekly_totals_are_shown_as_given_and_not_as_daily_counts(tmp_path):
    project = new_project(tmp_path / "project", DELAY)
    weeks = [[MONDAY + timedelta(weeks=n), 1000 + n % 3, 50 * (n > 1) + n % 4] for n in range(12)]
    project.load("series", write(tmp_path / "weekly.csv", [["week beginning", "cases", "deaths"], *weeks]))
    project.run()
    page = edition(project)
    assert "Daily count" not in page.text
    [sheet] = [sheet for sheet in page.workbook if "Counts" in sheet.title]
    rows = [[day.date() - timedelta(6), cases, deaths] for day, cases, deaths in list(sheet.values)[3:]]
    assert rows == weeks


@pytest.mark.parametrize(
    ("deaths", "caution", "banner"),
    [
        (lambda day: 10 * (9 < day < 60), "its latest estimates may be too low", True),
        (lambda day: 10 * (day > 45), "its early and overall estimates may be too low", False),
        (lambda day: 10, "seem to open in mid-epidemic", False),
    ],
)
def test_a_warning_about_the_risk_reaches_the_public_without_its_dates(tmp_path, deaths, caution, banner):
    page = edition(series_project(tmp_path, 74, lambda day, _: (100, deaths(day))))
    assert caution in page.text
    assert ("Some deaths may be missing." in page.text) == banner
    assert not re.search(r"(after|before|on) 2021-", page.text)


def test_a_line_list_s_warnings_reach_the_public(tmp_path):
    # Half of the deaths fall on the day of the test, one has no date, and sixty people share an id.
    tested = [MONDAY + timedelta(n % 40) for n in range(600)]
    rows = [[f"P{n}", day, day + timedelta(n % 2 * (8 + n % 13))] for n, day in enumerate(tested)]
    rows += [["Q1", MONDAY, "unknown"], *(["X1", day, ""] for day in tested[:60])]
    project = new_project(tmp_path / "project")
    header = ["person_id", "specimen_date", "death_date"]
    project.load("linelist", write(tmp_path / "tests.csv", [header, *rows]))
    project.run()
    page = edition(project)
    for caution in (
        "describes these deaths poorly",
        "have no usable date",
        "may share one id",
        "gives no ages",
    ):
        assert caution in page.text


def test_titles_claim_nothing_about_hidden_weeks(tmp_path):
    # Everyone dies in the middle weeks, so the highest counts are hidden.
    page = edition(series_project(tmp_path, 74, lambda day, _: (10, 10 if 21 <= day < 42 else 2 * (day > 9))))
    assert "Of the weeks shown, cases were highest" in page.text


def test_a_line_list_with_no_register_has_no_regions_or_types_of_care(tmp_path):
    project = new_project(tmp_path, {"death_window_days": 21})
    project.load("linelist", GOLDEN / "linelist_2021-01-27.csv")
    project.run()
    page = edition(project)
    assert [name for name in page.sections if name.startswith("group-")] == ["group-age_band"]
    assert "within 21 days" in page.text
    assert "28 days" not in page.text
    assert "linked" not in page.text


def test_150_local_authorities_keep_the_first_screen_short(tmp_path):
    rows = [
        [MONDAY + timedelta(day), MONDAY + timedelta(day + 10), 70, f"Area {n}", 10 + n, n // 10 * (day < 64)]
        for day in range(74)
        for n in range(1, 151)
    ]
    header = ["specimen_date", "death_date", "age", "local_authority", "cases", "deaths"]
    rows = [[*row[:1], row[1] if row[-1] else "", *row[2:]] for row in rows]
    project = new_project(tmp_path, DELAY | {"dimensions": ["local_authority"]})
    project.load("linelist", write(tmp_path / "linelist_2021-03-19.csv", [header, *rows]))
    project.run()
    page = latest(project)
    assert_fit_to_print(page)
    assert len(page.table("indicators")) == 9
    assert [row["Group"] for row in page.table("indicators-local_authority")] == [
        f"Area {n}" for n in range(1, 151)
    ]
    assert len(page.table("overall-local_authority")) == 151
    assert "figure-funnel-local_authority" in page.ids
    assert len(page.find("figure-by-local-authority").findall(".//div[@class='plot']")) == 12


def test_three_weeks_of_data_give_a_headline_and_no_method_that_must_wait(tmp_path):
    page = edition(
        series_project(tmp_path, 21, lambda day, _: (900, day * 5 - 4 * (day % 2) - 8 * (day % 3 == 2)))
    )
    assert "in week 2 (11 to 17 January 2021)" in page.points[0]
    assert "figure-methods" not in page.ids
    assert "Forward" not in text(page.find("trend"))


def test_five_days_of_data_say_that_no_week_is_complete(tmp_path):
    page = edition(series_project(tmp_path, 5, lambda day, _: (40, day // 3)))
    assert page.points[0].startswith("No week is complete yet.")
    assert "indicators" not in page.sections


def test_no_deaths_draw_no_flat_lines_and_give_an_upper_limit(tmp_path):
    page = edition(series_project(tmp_path, 74, lambda day, _: (100, 0), ["North", "South"]))
    assert page.points[0].startswith("No deaths have been reported for week 10")
    assert "as high as 0.14%" in page.points[0]  # 1 - exp(-1.9207 / 1400)
    assert [name for name in page.ids if name.startswith("figure-")] == ["figure-data"]


def test_a_small_total_leads_with_a_figure_for_a_longer_period(tmp_path):
    page = edition(series_project(tmp_path, 158, lambda day, _: (4, int(day > 9 and day % 5 != 0))))
    [headline] = page.indicators
    assert float(headline["lower"]) < 0.2 < float(headline["upper"])
    assert headline["period"] in ("4_weeks", "5_weeks")
    assert f"for people tested in the {headline['period'][0]} weeks from" in page.points[0]
    assert {row["cfr"] for row in page.data if row["period"] == "week"} <= {"[c]", "[x]", "0"}
    assert "do not average or chart the weeks that are left" in page.text
    assert "A flat stretch is one figure for several weeks" in text(page.find("figure-trend"))


def test_a_small_total_with_no_deaths_does_not_lead_with_zero(tmp_path):
    page = edition(series_project(tmp_path, 74, lambda day, _: (5, 0)))
    assert page.points[0].startswith("The risk is not shown [c].")
    assert "0%" not in " ".join(page.points)


def test_a_latest_week_with_no_cases_leads_with_the_last_that_had_some(tmp_path):
    page = edition(series_project(tmp_path, 74, lambda day, _: (900 * (day < 30), 30 * (9 < day < 40))))
    assert "for people tested in week 5 (1 to 7 February 2021)" in page.points[0]
    assert "There is none for week 10 (8 to 14 March 2021)." in page.points[0]


def test_a_stale_feed_has_a_banner_and_keeps_its_own_last_day(project):
    project.run(as_of="2021-04-21")
    page = edition(project)
    assert "Some data are stale. The case and death series snapshot is 20 days old" in page.text
    assert "4 January to 1 April 2021" in page.text
    assert page.table("feeds")[0]["State"] == "Stale"
    assert "stale" not in Page(project.layout.bulletin("2021-04-01")).text.lower()


def test_odd_names_stay_text_in_the_page_and_its_charts(odd_names):
    page = edition(odd_names)
    assert {row["Group"] for row in page.table("indicators")} == {"All cases", *ODD_NAMES}
    assert text(page.root.find(".//h1")) == "Risk & <i>more</i> *now*"
    for path in odd_names.layout.bulletins.rglob("*"):
        if path.suffix in (".html", ".svg"):
            assert not any(tag in path.read_text(encoding="utf-8") for tag in ("<b>", "<i>", "<Trust"))
    assert "Ynys Môn" in (page.folder / "by-region.svg").read_text(encoding="utf-8")


def test_odd_names_stay_text_in_markdown(odd_names, tmp_path):
    source = latest(odd_names).markdown
    path = tmp_path / "rendered.html"
    path.write_text(
        f"<html>{MarkdownIt('commonmark').enable('table').render(source)}</html>", encoding="utf-8"
    )
    page = Page(path)
    assert set(ODD_NAMES) <= {text(row[0]) for row in page.root.find(".//table").iter("tr")}
    assert text(page.root.find("h1")) == "Risk & <i>more</i> *now*"
    assert not {"b", "i", "em"} & {element.tag for element in page.root.iter()}
    assert "http://example.org" not in page.links
    assert "$x$" not in source


def test_odd_names_stay_text_in_spreadsheets(odd_names):
    page = latest(odd_names)
    assert {row["stratum"] for row in page.data} == {"all", "'=1+1", *ODD_NAMES} - {"=1+1"}
    cells = [cell for sheet in page.workbook for row in sheet.iter_rows() for cell in row]
    assert set(ODD_NAMES) <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
