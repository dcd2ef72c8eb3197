"""The pages in a real Chromium."""

import os
import re
import shutil

import pytest

from tests.support.bulletin_pages import latest

WCAG = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]
CLASHES = """
() => [...document.querySelectorAll(".chart")].flatMap(chart => {
  const boxes = [...chart.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()])
    .filter(([, box]) => box.width);
  const touch = (a, b) => a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom;
  return boxes.filter(([, a], n) => a.height < 12 || a.left < 0 || a.right > innerWidth
    || boxes.slice(0, n).some(([, b]) => touch(a, b))).map(([label]) => `${chart.parentNode.id}: ${label}`);
})
"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Open a file, and afterwards insist that it asked for nothing else and logged nothing."""
    tab, events = browser.new_page(), []
    tab.on("console", lambda message: events.append(message.text))
    tab.on("pageerror", lambda error: events.append(str(error)))
    tab.on("request", lambda request: request.is_navigation_request() or events.append(request.url))
    tab.route(re.compile("^(?!file:)"), lambda route: route.abort())

    def open_page(path, width):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(path.as_uri())
        return tab

    yield open_page
    tab.close()
    assert events == []


def violations(tab):
    from axe_playwright_python.sync_playwright import Axe

    options = {"runOnly": {"type": "tag", "values": WCAG}, "resultTypes": ["violations"]}
    found = Axe().run(tab, options=options).response
    assert found["passes"]
    return [(violation["id"], violation["nodes"][0]["html"][:200]) for violation in found["violations"]]


def assert_reads_well(tab):
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert tab.evaluate("document.scripts.length") == 0
    assert tab.evaluate(CLASHES) == []


@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("2021-09-27/bulletin.html", 360),
        ("2021-09-27/bulletin.html", 1280),
        ("index.html", 360),
        ("revisions.html", 360),
    ],
)
def test_the_demo_is_accessible_and_fits_the_screen(visit, demo, name, width):
    tab = visit(demo.layout.bulletins / name, width)
    assert_reads_well(tab)
    assert violations(tab) == []


def test_a_page_with_everything_unfolded_is_accessible_and_fits_a_phone(visit, odd_names):
    tab = visit(odd_names.bulletin(internal=True), 360)
    tab.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")
    assert_reads_well(tab)
    assert violations(tab) == []


@pytest.mark.parametrize("width", [320, 500, 660, 800])
def test_labels_stay_apart_at_the_widths_between(visit, demo, width):
    assert_reads_well(visit(latest(demo).path, width))


@pytest.mark.parametrize("width", [360, 700, 1100])
def test_the_indicators_need_no_sideways_scrolling(visit, demo, width):
    table = visit(latest(demo).path, width).locator("#table-indicators .scroll")
    assert table.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_link_to_later_editions_leads_to_the_next_and_from_the_newest_to_the_list(visit, three_editions):
    tab = visit(three_editions.layout.bulletin("2021-03-25"), 1280)
    for arrives in ("2021-04-01/bulletin.html", "index.html"):
        tab.get_by_role("link", name="Later editions").click()
        tab.wait_for_url(f"**/{arrives}")
    assert violations(tab) == []
