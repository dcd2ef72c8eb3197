import re

from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, dependencies, view_files
from tests.conftest import ROOT

PAGE = (ROOT / "docs" / "linkage.md").read_text(encoding="utf-8")


def test_the_page_lists_every_column_of_the_five_views(db):
    sections = re.findall(r"^### `([\w.]+)`\n(.*?)(?=^##)", PAGE, re.MULTILINE | re.DOTALL)
    assert len(sections) == 5
    for view, text in sections:
        first_cells = " ".join(re.findall(r"^\| (`.*?) \|", text, re.MULTILINE))
        columns = [row[0] for row in db.execute(f"describe {view}").fetchall()]
        assert re.findall(r"`(\w+)`", first_cells) == columns


def test_the_page_lists_every_reason():
    rules = "".join(sql for name, sql in view_files(WAREHOUSE_VIEWS) if name.startswith("intermediate."))
    phrases = set(re.findall(r"'([a-z][-a-z0-9,]* [-a-z0-9, ]+)'", re.sub(r"--.*", "", rules)))
    assert set(re.findall(r"^\| \w+ \| `(.*?)` \| (?:yes|no) \|", PAGE, re.MULTILINE)) == phrases


def test_the_diagram_shows_which_views_read_which():
    views = {
        name: sql
        for name, sql in view_files(WAREHOUSE_VIEWS)
        if name not in ("staging.snapshots", "intermediate.extra_dimensions")
        and ("create or replace macro" not in sql or "as table" in sql)
    }
    arrows = re.findall(r"^    (.+) --> (.+)$", PAGE, re.MULTILINE)
    drawn = {(read, reader) for inputs, reader in arrows for read in inputs.split(" & ")}
    assert drawn == {
        (read, name) for name, sql in views.items() for read in dependencies(sql, views) if read != name
    }


def test_every_file_that_the_page_names_exists():
    paths = re.findall(r"`((?:sql|cfrwarehouse)/[\w./]*)`", PAGE)
    assert len(paths) > 5
    assert [path for path in paths if not (ROOT / path).exists()] == []
