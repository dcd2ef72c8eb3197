"""Editions that are written again, or taken down, after the public may have seen them."""

import itertools
import shutil
from collections import defaultdict

import numpy as np
import pytest
from typer.testing import CliRunner

from cfrwarehouse.bulletin.data.results import HIDDEN
from cfrwarehouse.bulletin.disclosure.release import control
from cfrwarehouse.bulletin.disclosure.rules import stricter
from cfrwarehouse.cli import app
from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import Disclosure
from tests.support.bulletin_pages import Page, files, latest, series_project
from tests.support.stored_results import grid, results, with_total

FIRST, SECOND, THIRD = "2021-03-18", "2021-03-25", "2021-04-01"
NOTICE = {"bulletin.html", "bulletin.md", "edition.json"}


def in_folder(project, vintage):
    return {path.name for path in (project.layout.bulletins / vintage).iterdir()}


def test_a_take_down_leaves_a_notice_and_no_figure_on_any_page_and_lasts(project):
    site = project.layout.bulletins
    assert "since the edition of 25 March 2021" in latest(project).text
    project.withdraw(SECOND, "Wrong file")
    with pytest.raises(InputError, match="--take-down"):
        project.withdraw(SECOND, "Again")
    command = ["-C", str(project.layout.root), "withdraw", SECOND, "--reason", "Too <much>", "--take-down"]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert in_folder(project, SECOND) == NOTICE
    assert (
        "has been taken down. Do not use or pass on any copy of it. Reason: Too <much>"
        in Page(site / SECOND / "bulletin.html").text
    )
    assert not any(b"%" in content for content in files(site / SECOND).values())
    assert "revisions" not in latest(project).sections
    assert "25 March 2021 [x] Taken down Too <much>" in Page(site / "index.html").text

    taken_down = files(site)
    shutil.rmtree(site)
    project.run()
    project.bulletin(SECOND, commentary="It was 8.0%.")
    assert files(site) == taken_down
    assert "8.0%" in Page(project.bulletin(SECOND, internal=True)).text


def test_a_faulty_template_cannot_keep_an_edition_up(project):
    shutil.rmtree(project.layout.bulletins / FIRST)
    project.layout.templates.mkdir()
    (project.layout.templates / "footer.html.j2").write_text("{{ tilte }}")
    with pytest.raises(InputError, match="footer"):
        project.withdraw(THIRD, "Too much", take_down=True)
    assert in_folder(project, THIRD) == NOTICE


def test_an_earlier_release_s_edition_can_be_taken_down_and_its_successor_written_again(upgraded_project):
    upgraded_project.withdraw("2021-03-11", "Too much", take_down=True)
    assert in_folder(upgraded_project, "2021-03-11") == NOTICE
    assert "revisions" not in latest(upgraded_project).sections


def test_an_edition_written_again_takes_today_s_stricter_settings(tmp_path):
    def deaths(stratum):
        rows = latest(project).data
        key = ("backward", "week", stratum, "2021-03-14")
        return [r["deaths"] for r in rows if (r["method"], r["period"], r["stratum"], r["period_end"]) == key]

    lax = {"disclosure.hide_up_to": 0, "disclosure.round_to": 1}
    project = series_project(tmp_path, 74, lambda day, n: (100, (day > 9) * (day % 2, 9, 12)[n]), "ABC", lax)
    assert (deaths("A"), deaths("all")) == (["4"], ["151"])
    project.layout.settings.write_text("disclosure.exact_totals = false\n")
    project.withdraw(FIRST, "It showed small counts")
    assert (deaths("A"), deaths("all")) == (["[c]"], ["150"])
    assert not any(row["period"] == "day" for row in latest(project).data)
    assert "The total is protected in the same way as the groups" in latest(project).text


@pytest.mark.parametrize("old", [1, 2, 3, 5, 10])
@pytest.mark.parametrize("new", [1, 4, 5, 6, 10, 15, 30])
def test_rounding_changes_exactly_when_the_second_version_tells_nothing_new(old, new):
    seen = defaultdict(set)
    for count in range(200):
        seen[(count + old // 2) // old].add((count + new // 2) // new)
    safe = all(len(second) == 1 for second in seen.values())
    assert stricter(Disclosure(round_to=old), Disclosure(round_to=new)).round_to == (new if safe else old)


def test_what_the_first_version_hid_stays_hidden():
    tables = np.array(list(itertools.product(range(16), repeat=3)))
    exact = results(*with_total(grid(tables.T, 500)))
    first, second = (
        control(exact, today).grid(dimension="region").deaths == HIDDEN
        for today in (None, Disclosure(hide_up_to=10))
    )
    assert second[first].all()
    assert second.sum() > first.sum()
    assert (control(exact, Disclosure(hide_up_to=0)).grid(dimension="region").deaths[first] == HIDDEN).all()


def test_without_exact_totals_two_editions_cannot_be_subtracted():
    then, now = (with_total(grid([[small], [41], [50]], 500)) for small in (7, 8))
    public = control(results(*now, previous=then, exact_totals=False))
    assert public.previous.grids["all"].deaths.tolist() == public.total.deaths.tolist() == [[100]]
