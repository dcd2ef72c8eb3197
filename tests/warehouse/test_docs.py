import re

from cfrwarehouse.warehouse.migrate import WAREHOUSE_VIEWS, view_files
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
    staging = "".join(sql for name, sql in view_files(WAREHOUSE_VIEWS) if name.startswith("staging."))
    phrases = set(re.findall(r"'([a-z][-a-z0-9,]* [-a-z0-9, ]+)'", re.sub(r"--.*", "", staging)))
    assert set(re.findall(r"^\| \w+ \| `(.*?)` \| (?:yes|no) \|", PAGE, re.MULTILINE)) == phrases
