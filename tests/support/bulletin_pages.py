"""Building small projects, and reading their bulletins as a member of the public would."""

import csv
import re
from datetime import date, timedelta
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl

from tests.support.ready_made import new_project

MONDAY = date(2021, 1, 4)
DELAY = {"delay.mean": 12.0, "delay.sd": 8.0}
VOID = {"meta", "link"}


class _Tree(HTMLParser):
    """Strict about nesting, so that every test also checks that the page is well formed."""

    def __init__(self):
        super().__init__()
        self.builder, self.open = ElementTree.TreeBuilder(), []

    def handle_starttag(self, tag, attrs):
        self.builder.start(tag, dict(attrs))
        self.open.append(tag)
        if tag in VOID:
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag
        self.builder.end(tag)

    def handle_data(self, data):
        if self.open and self.open[-1] != "style":
            self.builder.data(data)


def text(element):
    return " ".join("".join(element.itertext()).split())


class Page:
    def __init__(self, path):
        self.path, self.folder = path, path.parent
        tree = _Tree()
        tree.feed(path.read_text(encoding="utf-8"))
        self.root = tree.builder.close()
        self.text = " ".join(" ".join(self.root.itertext()).split())
        self.ids = [element.get("id") for element in self.root.iterfind(".//*[@id]")]
        self.links = [link.get("href") for link in self.root.iter("a")]

    def find(self, name):
        return self.root.find(f".//*[@id='{name}']")

    @property
    def points(self):
        return [text(item) for item in self.find("main-points").iter("li")]

    @property
    def sections(self):
        return [section.get("id") for section in self.root.iter("section")]

    def table(self, name):
        """Each row as {heading: text}, with the heading of its group under "group"."""
        figure = self.find(f"table-{name}")
        headings = [text(cell) for cell in figure.find(".//thead/tr")]
        rows = []
        for body in figure.iter("tbody"):
            group = text(body[0]) if body[0].get("class") == "group" else ""
            for row in body[1:] if group else body:
                rows.append(dict(zip(headings, map(text, row), strict=True)) | {"group": group})
        return rows

    @property
    def markdown(self):
        return (self.folder / "bulletin.md").read_text(encoding="utf-8")

    @property
    def data(self):
        return self._rows("data.csv")

    @property
    def indicators(self):
        return self._rows("indicators.csv")

    def _rows(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    @property
    def workbook(self):
        return openpyxl.load_workbook(self.folder / "data.xlsx")


def latest(project):
    return Page(max(project.layout.bulletins.glob("*/bulletin.html")))


def numbers(cell):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\.?\d*", cell)]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def load_series(project, days, counts, regions=(None,)):
    """Load `days` days from MONDAY, where counts(day, position of region) gives cases and deaths."""
    header = ["date", "cases", "deaths", "region"][: 3 + bool(regions[0])]
    rows = [
        [MONDAY + timedelta(day), *counts(day, position), region][: len(header)]
        for day in range(days)
        for position, region in enumerate(regions)
    ]
    path = project.layout.root / f"series_{MONDAY + timedelta(days - 1)}.csv"
    project.load("series", write(path, [header, *rows]))


def series_project(folder, days, counts, regions=(None,), settings=()):
    project = new_project(folder, DELAY | dict(settings))
    load_series(project, days, counts, regions)
    project.run()
    return project


def assert_fit_to_print(page):
    """What must hold of every edition, however odd its data."""
    assert 3 <= len(page.points) <= 5
    raw = r"\b(nan|NaN|None|inf|null|no_cases|deaths_exceed_cases|too_few_deaths|not_converged)\b|(?<![\d.])0\.0+%"
    for words in (page.text, page.markdown):
        assert [words[max(hit.start() - 40, 0) : hit.end()] for hit in re.finditer(raw, words)] == []
    assert len(set(page.ids)) == len(page.ids)
    for figure in page.root.iter("figure"):
        assert text(figure.find("figcaption"))
        for panel in figure.iterfind(".//div[@class='plot']"):
            paths = [path.get("d") for path in panel.iter("path")]
            assert any(re.search(r"\d,\d", d) for d in paths)
            assert not re.search("nan|inf", "".join(paths))
        for body in figure.iter("tbody"):
            assert len(body)
    for name in re.findall(r"\]\(([^)]+\.svg)\)", page.markdown):
        assert ElementTree.parse(page.folder / name).find("{*}title").text
