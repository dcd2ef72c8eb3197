"""Announcements, sent to a real mail server and a real webhook on loopback."""

import errno
import os
import shutil
import sys
from datetime import date, timedelta

import pytest

from cfrwarehouse.errors import HeldError, InputError
from cfrwarehouse.service import announce, notices
from cfrwarehouse.service.runner import run_job
from cfrwarehouse.service.status import status
from tests.support.service import configure, last_runs, series_text, write_job, write_series


def notify(project, *urls):
    configure(project, notify={"urls": list(urls)})


def sweep(project):
    run_job(project, "inbox_sweep")


def test_a_bulletin_is_announced_once_and_attached_to_the_email(published, mail, hook):
    notify(published, mail.url(), hook.url)
    for _ in range(2):
        run_job(published, "weekly_bulletin")
    [message], [post] = mail.messages, hook.posts
    [attachment] = message.iter_attachments()
    assert message["Subject"] == post["title"] == "Case fatality risk: bulletin 2021-02-28 published"
    assert message["X-Application"] == "cfrwarehouse"
    assert attachment.get_payload(decode=True) == published.layout.bulletin("2021-02-28").read_bytes()
    assert "%" in post["message"]
    assert not post["attachments"]


def test_a_held_vintage_is_announced_once_and_again_when_it_is_released(published, hook, tmp_path):
    notify(published, hook.url)
    sweep(published)
    published.load("series", write_series(tmp_path, 20), as_of="2021-03-07")
    for _ in range(2):
        with pytest.raises(HeldError):
            run_job(published, "weekly_bulletin")
    run_job(published, "weekly_bulletin", force=True)
    assert hook.subjects[1:] == ["vintage 2021-03-07 held", "bulletin 2021-03-07 published"]
    assert "run --force" in hook.posts[1]["message"]

    # Someone who joins now hears of the newest alone.
    notify(published, hook.url, f"{hook.url}/newcomer")
    sweep(published)
    assert hook.subjects[3:] == ["bulletin 2021-03-07 published"]


def test_an_old_or_withdrawn_or_unwritten_bulletin_is_not_news(published, hook, monkeypatch):
    notify(published, hook.url)
    with monkeypatch.context() as patch:
        patch.setattr(notices, "ANNOUNCE_WITHIN", timedelta(0))
        sweep(published)
    page = published.layout.bulletin("2021-02-28")
    aside = page.rename(page.with_suffix(".aside"))
    sweep(published)
    aside.rename(page)
    published.withdraw("2021-02-28", "wrong file")
    sweep(published)
    assert hook.posts == []


def test_a_bulletin_is_announced_even_with_no_room_to_copy_the_results(published, hook, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    notify(published, hook.url)
    published.layout.results.unlink()
    monkeypatch.setattr(shutil, "copyfile", no_room)
    sweep(published)
    assert not published.layout.results.exists()
    assert hook.subjects == ["bulletin 2021-02-28 published"]


def test_a_failure_is_announced_once_until_the_job_has_recovered(empty, hook):
    notify(empty, hook.url)
    for body in ("1 / 0", "1 / 0", "pass", "1 / 0"):
        write_job(empty, "export", body)
        if body == "pass":
            run_job(empty, "export")
        else:
            with pytest.raises(ZeroDivisionError):
                run_job(empty, "export")
    assert hook.subjects == ["job export failed"] * 2


def test_a_failure_gets_out_when_every_database_is_ruined(empty, hook, monkeypatch):
    monkeypatch.setattr(announce, "_unrecorded", set())
    notify(empty, hook.url)
    for path in (empty.layout.vintages, empty.layout.history):
        path.write_bytes(b"ruined" * 1000)
    for _ in range(2):
        with pytest.raises(InputError, match=r"vintages\.duckdb"):
            run_job(empty, "weekly_bulletin")
    assert hook.subjects == ["job weekly_bulletin failed"]


def test_a_file_set_aside_is_announced_without_a_word_of_its_name_or_content(empty, hook, no_waiting):
    notify(empty, hook.url)
    (empty.layout.inbox / "linelist" / "P0000116.csv").write_text("P0000116,2020-10-23,,81,ZZ1 7AX\n")
    sweep(empty)
    sweep(empty)
    assert hook.subjects == ["loading a file failed"]
    assert "inbox/set-aside/linelist" in str(hook.posts)
    assert "P0000116" not in str(hook.posts)


def test_a_stale_feed_is_announced_once_for_each_snapshot(empty, hook, tmp_path):
    notify(empty, hook.url)
    for days_old in (12, 11, 10):
        path = tmp_path / "series.csv"
        path.write_text(series_text(30 - days_old))
        empty.load("series", path, as_of=date.today() - timedelta(days_old))
        run_job(empty, "stale_feeds")
    run_job(empty, "stale_feeds")
    assert hook.subjects == ["feed series is stale"] * 2
    assert "11 days old, against a limit of 10" in hook.posts[1]["message"]


def test_what_was_not_delivered_is_tried_again_without_repeating_what_was(published, mail, hook):
    notify(published, hook.url, mail.url("full@example.org,team@example.org"))
    hook.reply, mail.refused = 503, {"full@example.org"}
    sweep(published)
    assert [message["To"] for message in mail.messages] == ["team@example.org"]
    assert "undelivered" in set(status(published).table.state)

    hook.reply, mail.refused = 200, set()
    announce.announce(published, published.settings, back_off=True)
    assert hook.posts == []
    sweep(published)
    assert [message["To"] for message in mail.messages] == ["team@example.org", "full@example.org"]
    assert len(hook.posts) == 1
    assert "undelivered" not in set(status(published).table.state)


def test_an_address_that_is_removed_needs_no_more_attention(published, hook):
    notify(published, "no such service")
    sweep(published)
    assert "undelivered" in set(status(published).table.state)
    notify(published, hook.url)
    sweep(published)
    assert "undelivered" not in set(status(published).table.state)


def test_a_secret_reaches_the_webhook_and_nowhere_else(published, hook, monkeypatch, caplog):
    caplog.set_level("INFO")
    monkeypatch.setenv("HOOK_TOKEN", "s3cr3t-token")
    notify(published, "json://${UNSET_NAME}/", "wrong://s3cr3t-token", hook.url + "/${HOOK_TOKEN}")
    hook.reply = 500
    sweep(published)
    assert hook.paths == ["/hook/s3cr3t-token"]
    assert "URL 1 under [notify] needs the environment variable UNSET_NAME" in caplog.text
    assert "URL 2 under [notify] is not an Apprise URL" in caplog.text
    assert "could not be delivered to URL 3" in caplog.text
    assert "s3cr3t" not in caplog.text
    assert b"s3cr3t" not in published.layout.history.read_bytes()


def test_without_apprise_a_run_warns_and_the_service_refuses_to_start(published, hook, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    notify(published, hook.url)
    for command, code in ((["run"], 0), (["serve", "--port", 0], 3)):
        done = cli("-C", published.layout.root, *command)
        assert done.returncode == code
        assert "cfrwarehouse[notify]" in done.stderr


def test_a_row_quoted_by_a_jobs_failed_query_is_neither_stored_nor_sent(published, hook):
    configure(published, notify={"urls": [hook.url]})
    write_job(published, "export", """project.sql("select ('QXZ' || '7PERSON')::int", private=True)""")
    with pytest.raises(InputError, match="QXZ7PERSON"):
        run_job(published, "export")
    told = last_runs(published)["export"].detail + str(hook.posts)
    assert told.count("export.py, line 3") == 2
    assert "7PERSON" not in told
