"""Which of a run's warnings reach the public edition."""

import pandas as pd
import pytest

from cfrwarehouse.bulletin.disclosure.public_notes import INTERNAL, PUBLIC_WORDING, public_notes
from cfrwarehouse.domain.notes import Code, Note
from tests.conftest import GOLDEN, GOLDEN_FEEDS
from tests.support.ready_made import new_project


@pytest.mark.parametrize("code", Code)
def test_every_code_has_public_wording_or_is_marked_internal(code):
    assert (code in PUBLIC_WORDING) != (code in INTERNAL)


def test_a_warnings_own_text_never_reaches_the_public():
    shown = public_notes([Note(code, "3 rows in secret.csv") for code in Code])
    assert {note.code for note in shown} == set(Code) - INTERNAL
    assert not any("secret" in note.text for note in shown)


def test_the_public_is_told_when_unlinked_notifications_make_strata_too_low(tmp_path):
    notified = pd.read_csv(GOLDEN / "notifications_2021-01-27.csv")
    notified.loc[::2, "location_id"] = "not-registered-" + notified["location_id"]
    notified.to_csv(tmp_path / "notifications_2021-01-27.csv", index=False)
    project = new_project(tmp_path / "project", {"delay.mean": 12.0, "delay.sd": 8.0})
    for feed in ("linelist", "locations"):
        project.load(feed, *(GOLDEN / name for name in GOLDEN_FEEDS[feed]))
    project.load("notifications", tmp_path / "notifications_2021-01-27.csv")
    project.run()
    assert "notifications_unlinked" in set(project.sql("from notes")["code"])
    for page in ("bulletin.html", "bulletin.md"):
        text = (project.layout.bulletins / "2021-01-27" / page).read_text(encoding="utf-8")
        assert "estimates for each group are too low" in text
