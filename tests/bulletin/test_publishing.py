"""Editions as files: repeatable, whole, linked together, and open to an organisation's changes."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from cfrwarehouse.bulletin.publish import publish_missing, summary
from cfrwarehouse.bulletin.render import folders
from cfrwarehouse.bulletin.render.templates import Templates
from cfrwarehouse.errors import HeldError, InputError
from cfrwarehouse.paths import Layout
from cfrwarehouse.warehouse.database import connect
from tests.support.bulletin_pages import Page, files, latest, load_series, text

FIRST, SECOND, THIRD = "2021-03-18", "2021-03-25", "2021-04-01"

PUBLISH = """
import os, signal, sys
from pathlib import Path
from cfrwarehouse.bulletin.publish import publish_missing
from cfrwarehouse.paths import Layout
from cfrwarehouse.warehouse.database import connect

def die(event, arguments):
    if event == sys.argv[2] and str(arguments[0]).endswith(sys.argv[3]) and "scratch" in str(arguments[0]):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die)
os.umask(0o077)
layout = Layout(Path(sys.argv[1]))
with connect(layout.vintages, read_only=True) as db:
    publish_missing(db, layout)
"""


def publish_in_a_process(root, die_at=("never", ""), **environment):
    return subprocess.run(
        [sys.executable, "-c", PUBLISH, root, *die_at], env=os.environ | environment
    ).returncode


def write_what_is_missing(project):
    with connect(project.layout.vintages, read_only=True) as db:
        return [path.parent.name for path in publish_missing(db, project.layout)]


def test_the_site_is_remade_byte_for_byte_from_the_vintages_alone(demo, tmp_path):
    """Later, elsewhere, in another time zone, and with no settings or warehouse."""
    bare = Layout(tmp_path)
    bare.private.mkdir()
    shutil.copy(demo.layout.vintages, bare.vintages)
    assert publish_in_a_process(tmp_path, TZ="Pacific/Auckland", PYTHONHASHSEED="7") == 0
    assert files(bare.bulletins) == files(demo.layout.bulletins)
    for path in [bare.bulletins, *bare.bulletins.rglob("*")]:
        assert path.stat().st_mode & 0o777 == (0o755 if path.is_dir() else 0o644)


def test_an_edition_does_not_change_with_the_settings_or_other_vintages(project):
    before = files(project.layout.bulletins / SECOND)
    project.layout.settings.write_text('title = "Another title"\n')
    project.withdraw(FIRST, "Wrong file")
    shutil.rmtree(project.layout.bulletins)
    project.bulletin(SECOND)
    assert files(project.layout.bulletins / SECOND) == before


@pytest.mark.parametrize("die_at", [("open", "data.xlsx"), ("os.rename", "new")])
def test_a_killed_process_leaves_no_half_edition_and_the_next_finishes(project, die_at):
    whole = files(project.layout.bulletins)
    shutil.rmtree(project.layout.bulletins / THIRD)
    rest = files(project.layout.bulletins)
    assert publish_in_a_process(project.layout.root, die_at) == -signal.SIGKILL
    assert files(project.layout.bulletins) == rest
    assert not (project.layout.bulletins / THIRD).exists()
    project.run()
    assert files(project.layout.bulletins) == whole


def test_a_full_disk_leaves_the_old_edition_as_it_was(project, monkeypatch):
    before = files(project.layout.bulletins)

    def no_room(path, content, mode):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(folders, "_write", no_room)
    with pytest.raises(InputError, match="the disk is full"):
        project.bulletin(commentary="New words")
    assert files(project.layout.bulletins) == before


def test_bulletins_may_be_on_another_disk(project, monkeypatch):
    whole, site = files(project.layout.bulletins), project.layout.bulletins
    shutil.rmtree(site)
    rename = os.rename

    def within_one_disk(source, target):
        if Path(source).is_relative_to(site) != Path(target).is_relative_to(site):
            raise OSError(errno.EXDEV, os.strerror(errno.EXDEV))
        rename(source, target)

    monkeypatch.setattr(os, "rename", within_one_disk)
    monkeypatch.setattr(os, "replace", within_one_disk)
    write_what_is_missing(project)
    assert files(site) == whole
    assert not list(site.glob(".*"))


def test_only_missing_or_damaged_editions_are_written(project):
    assert write_what_is_missing(project) == []
    (project.layout.bulletins / FIRST / "data.csv").unlink()
    (project.layout.bulletins / THIRD / "edition.json").write_text("{")
    assert write_what_is_missing(project) == [FIRST, THIRD]


def test_every_link_on_the_site_leads_somewhere(three_editions):
    for path in three_editions.layout.bulletins.rglob("*.html"):
        page = Page(path)
        for link in page.links:
            assert link[1:] in page.ids if link.startswith("#") else (path.parent / link).is_file()


def test_editions_are_listed_newest_first_and_linked_to_their_neighbours(three_editions):
    site = three_editions.layout.bulletins
    listed = [link for link in Page(site / "index.html").links if link.endswith("data.csv")]
    assert listed == [f"{name}/data.csv" for name in (THIRD, SECOND, FIRST)]
    second = Page(site / SECOND / "bulletin.html")
    assert second.root.find(".//a[@rel='prev']").get("href") == f"../{FIRST}/bulletin.html"
    onward = second.folder / second.root.find(".//a[@rel='next']").get("href")
    assert Page(onward).links == [f"{THIRD}/bulletin.html"]


def test_the_overlay_shows_each_week_as_every_edition_had_it(three_editions):
    page = Page(three_editions.layout.bulletins / "revisions.html")
    assert [list(row.values())[:-1] for row in page.table("history")] == [
        ["28 Mar 2021", "8.0%", "", "", "8.0%"],
        ["21 Mar 2021", "8.0%", "10.0%", "", "10.0%"],
        ["14 Mar 2021", "8.0%", "10.0%", "10.0%", "10.0%"],
    ]
    assert "2 of 2 weekly figures" in text(page.find("figure-overlay"))


def test_a_revision_is_reported_with_its_cause(three_editions):
    page = latest(three_editions)
    assert (
        "The risk by date of death for week 11 (15 to 21 March 2021) was revised from 8.0% to 10.0%. "
        "The main cause was late or corrected data."
    ) in page.points
    assert [row["From data"] for row in page.table("revised-total")] == ["+2.00"]


def test_a_withdrawn_edition_is_marked_everywhere_and_leaves_the_overlay(project):
    project.withdraw(THIRD, "Sent <in> error")
    page, index = latest(project), Page(project.layout.bulletins / "index.html")
    for marked in (page.text, page.markdown, str(list(page.workbook["Cover"].values))):
        assert "This edition is withdrawn." in marked
    assert "Sent <in> error" in page.text
    assert "Withdrawn" in index.text
    assert "Read the edition of 25 March 2021" in index.text
    assert "28 Mar 2021" not in Page(project.layout.bulletins / "revisions.html").text


def test_a_held_vintage_has_an_internal_edition_alone(project):
    load_series(project, 95, lambda day, _: (300, 100 * (day > 9)))
    outcome = project.estimate()
    assert outcome.status == "held"
    with pytest.raises(HeldError, match="--internal"):
        project.bulletin(outcome.vintage)
    assert "This vintage is held" in Page(project.bulletin(outcome.vintage, internal=True)).text
    project.withdraw(outcome.vintage, "Wrong file")
    assert not list(project.layout.bulletins.glob(f"*{outcome.vintage}*"))


def test_commentary_is_kept_with_its_edition_as_text(project):
    project.bulletin(SECOND, commentary="Testing <b>widened</b>.\n\n# Second thought")
    shutil.rmtree(project.layout.bulletins)
    write_what_is_missing(project)
    page = Page(project.layout.bulletin(SECOND))
    assert [text(p) for p in page.find("commentary").iter("p")] == [
        "Testing <b>widened</b>.",
        "# Second thought",
    ]
    assert "\n\\# Second thought\n" in page.markdown
    assert "commentary" not in latest(project).ids


def test_the_publisher_area_and_contact_are_shown(odd_names):
    page = latest(odd_names)
    assert "Published by =HYPERLINK(1) <Trust> Contact: a_b_c@example.org" in page.text
    assert "[Here](http://example.org), week 10" in page.text


def test_the_summary_is_the_main_points(three_editions):
    with connect(three_editions.layout.vintages, read_only=True) as db:
        lines = summary(db, THIRD).splitlines()
    assert [line[2:] for line in lines if line.startswith("- ")] == latest(three_editions).points


def test_a_project_s_templates_override_ours(project):
    project.layout.templates.mkdir()
    (project.layout.templates / "footer.html.j2").write_text("<p>{{ title }} from our team</p>")
    (project.layout.templates / "custom.css").write_text("h1 > a { color: teal }")
    page = Page(project.bulletin())
    assert "Case fatality risk from our team" in page.text
    assert "h1 > a { color: teal }" in (project.layout.bulletins / "index.html").read_text(encoding="utf-8")


def test_a_compiled_template_is_never_stale_and_never_needed(tmp_path, monkeypatch):
    def render(source):
        (tmp_path / "own.j2").write_text(source)
        return Templates(tmp_path).render("own.j2")

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert (render("{{ 1 + 1 }}"), render("{{ 1 + 2 }}")) == ("2", "3")
    [compiled] = tmp_path.rglob("*.cache")
    for kept in (0, 20, 100):
        compiled.write_bytes(compiled.read_bytes()[:kept])
        assert render("{{ 1 + 2 }}") == "3"
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert render("{{ 1 + 3 }}") == "4"


@pytest.mark.parametrize(
    "fault", [b"{% if %}", b"{{ tilte }}", b"{{ 1 / 0 }}", b'{% include "absent.j2" %}', b"caf\xe9"]
)
def test_a_broken_override_is_named_with_its_line_and_harms_nothing(project, fault):
    before = files(project.layout.bulletins)
    project.layout.templates.mkdir()
    (project.layout.templates / "footer.html.j2").write_bytes(b"<p>\n" + fault + b"\n</p>")
    with pytest.raises(InputError, match=r"templates/footer\.html\.j2, line 2: "):
        project.bulletin()
    assert files(project.layout.bulletins) == before
