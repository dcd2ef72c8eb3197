import errno
import gzip
import os
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest

from cfrwarehouse import InputError
from cfrwarehouse.feeds import inbox, load, loaded_files
from cfrwarehouse.service.status import status
from tests.support.service import series_text, write_series


@pytest.fixture
def folder(empty, no_waiting):
    return empty.layout.inbox / "series"


def test_files_load_oldest_first_and_move_to_their_snapshots_folder(empty, folder):
    newer, older = write_series(folder, 56), write_series(folder, 63)
    os.utime(older, (1000, 1000))
    loaded = empty.ingest()
    assert [(one.file_name, one.rows) for one in loaded] == [(older.name, 63), (newer.name, 56)]
    assert list(folder.iterdir()) == []
    assert (empty.layout.loaded / str(loaded[0].snapshot) / older.name).read_text() == series_text(63)


def test_the_same_file_again_adds_nothing(empty, folder):
    for new in (True, False):
        write_series(folder, 56)
        assert [one.new for one in empty.ingest()] == [new]
    assert list(folder.iterdir()) == []


def test_a_folder_of_parquet_parts_is_one_snapshot(empty, folder, tmp_path):
    rows = duckdb.from_df(pd.read_csv(write_series(tmp_path, 56)))
    (folder / "2021-02-28").mkdir()
    rows.limit(20).write_parquet(str(folder / "2021-02-28" / "a.parquet"))
    rows.limit(36, 20).write_parquet(str(folder / "2021-02-28" / "b.parquet"))
    assert [one.rows for one in empty.ingest()] == [56]
    assert list(folder.iterdir()) == []


def test_a_bad_file_is_set_aside_with_its_reason_and_blocks_no_other(empty, folder):
    for text in ("day,weather\nMonday,wet\n", ""):
        (folder / "a.csv").write_text(text)
        write_series(folder, 56)
        assert [one.rows for one in empty.ingest()] == [56]
    aside = empty.layout.inbox / "set-aside" / "series"
    assert (aside / "a.csv").read_text() == "day,weather\nMonday,wet\n"
    assert "empty" in (aside / "2" / "a.csv.reason.txt").read_text()
    assert set(inbox.set_aside_files(empty.layout)) == {aside / "a.csv", aside / "2" / "a.csv"}
    assert not inbox.has_files(empty.layout)


def test_status_says_when_the_rest_of_a_file_that_was_set_aside_has_arrived(empty, folder):
    whole = gzip.compress(series_text(56).encode())
    (folder / "series.csv.gz").write_bytes(whole[:100])
    assert empty.ingest() == []
    assert "changed since" not in status(empty).table.to_string()
    [file] = inbox.set_aside_files(empty.layout)
    file.write_bytes(whole)
    assert "changed since it was set aside" in status(empty).table.to_string()


def test_a_pipe_or_a_dead_link_is_set_aside_and_never_opened(empty, folder):
    os.mkfifo(folder / "pipe.csv")
    (folder / "link.csv").symlink_to(folder / "gone.csv")
    assert empty.ingest() == []
    assert [file.name for file in inbox.set_aside_files(empty.layout)] == ["link.csv", "pipe.csv"]


def test_a_full_disk_is_not_the_files_fault(empty, folder, monkeypatch):
    monkeypatch.setattr(load, "load_files", lambda *_, **__: open("/dev/full", "wb", 0).write(b"x"))  # noqa: PTH123, SIM115
    if not os.access("/dev/full", os.W_OK):
        pytest.skip("this system has no /dev/full")
    file = write_series(folder, 56)
    with pytest.raises(InputError, match="the disk is full"):
        empty.ingest()
    assert file.exists()


def test_hidden_and_unfinished_files_are_left_alone(empty, folder):
    for name in (".series.csv.Xk2p", "~$series.xlsx", "series.csv.part", "series.TMP", "Thumbs.db"):
        (folder / name).write_text(series_text(56))
    assert not inbox.has_files(empty.layout)


def test_a_file_in_the_wrong_place_is_warned_of(empty, caplog):
    (empty.layout.inbox / "line_list").mkdir()
    write_series(empty.layout.inbox / "line_list", 56)
    write_series(empty.layout.inbox, 56)
    assert empty.ingest() == []
    assert 'Did you mean "linelist"?' in caplog.text
    assert "series_2021-02-28.csv will not be loaded. Move it into its feed's folder" in caplog.text


def test_a_file_being_copied_is_waited_for_even_if_its_time_is_set_back(empty, folder, monkeypatch):
    monkeypatch.setattr(inbox, "STILL_SECONDS", 1.5)
    path, lines = folder / "series.csv", series_text(56).splitlines(keepends=True)

    def append(part):
        with path.open("a") as file:
            file.writelines(part)
        os.utime(path, (1000, 1000))

    def pause(seconds):
        """More of the file arrives between the sweep's looks at it."""
        time.sleep(seconds)
        if parts:
            append(parts.pop(0))

    append(lines[:17])
    parts = [lines[start : start + 10] for start in range(17, 57, 10)]
    monkeypatch.setattr(inbox, "time", SimpleNamespace(**vars(time) | {"sleep": pause}))
    monkeypatch.setattr(inbox, "MAX_WAIT_SECONDS", 300)
    loaded = empty.ingest()
    assert [one.rows for one in loaded] == [56]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says who is writing a file")
def test_a_stalled_copy_is_left_for_the_next_sweep(empty, folder, monkeypatch, caplog):
    monkeypatch.setattr(inbox, "MAX_WAIT_SECONDS", 0.3)
    finished = write_series(folder, 56)
    with (folder / "stalled.csv").open("w") as stalled, finished.open():
        stalled.write(series_text(30))
        stalled.flush()
        assert [one.file_name for one in empty.ingest()] == [finished.name]
    assert "stalled.csv is still being written" in caplog.text
    assert [one.file_name for one in empty.ingest()] == ["stalled.csv"]


@pytest.mark.parametrize(
    "code", [errno.EIO, errno.EMFILE, errno.EACCES, errno.ESTALE], ids=errno.errorcode.get
)
@pytest.mark.parametrize("library", [OSError, duckdb.IOException])
def test_a_fault_of_the_machine_sets_nothing_aside(empty, folder, monkeypatch, code, library):
    def fail(*_, **__):
        raise (
            OSError(code, os.strerror(code))
            if library is OSError
            else library(f"IO Error: {os.strerror(code)}")
        )

    file = write_series(folder, 56)
    with monkeypatch.context() as patch:
        patch.setattr(load, "read", fail)
        with pytest.raises(InputError, match=os.strerror(code)):
            empty.ingest()
    assert file.exists()
    assert [one.rows for one in empty.ingest()] == [56]


@contextmanager
def stalled_transfer(path, monkeypatch):
    """The first 49 of 56 days arrive, and the rest when the block ends. The sender cannot be seen."""
    monkeypatch.setattr(inbox, "_open_for_writing", lambda _: set())
    with path.open("w") as transfer:
        transfer.write(series_text(49))
        transfer.flush()
        yield
        transfer.write(series_text(56).removeprefix(series_text(49)))


def inbox_states(project):
    return status(project).table.query("kind == 'inbox' and attention").state.tolist()


def test_the_rest_of_a_stalled_transfer_is_noticed_and_the_whole_is_published(empty, folder, monkeypatch):
    with stalled_transfer(folder / "series_2021-02-28.csv", monkeypatch):
        assert empty.run().vintage == "2021-02-28"
        assert inbox_states(empty) == []
    assert inbox_states(empty) == ["changed"]
    assert empty.run().vintage == "2021-02-28.2"
    assert empty.snapshots()["rows"].tolist() == [49, 56]
    assert (inbox_states(empty), inbox.has_files(empty.layout)) == (["changed"], False)
    empty.forget(1)
    assert inbox_states(empty) == []


def test_a_changed_file_is_found_with_no_record_of_it_and_a_touched_one_is_not_loaded_again(
    empty, folder, monkeypatch
):
    with stalled_transfer(folder / "series_2021-02-28.csv", monkeypatch):
        empty.ingest()
    empty.layout.loaded_list.unlink()  # as in a project from an earlier release
    assert [one.rows for one in empty.ingest()] == [56]
    os.utime(empty.layout.loaded / "2" / "series_2021-02-28.csv", (1000, 1000))
    assert empty.ingest() == []
    assert not inbox.has_files(empty.layout)


def test_a_stalled_transfer_that_ends_late_does_not_undo_a_correction(empty, folder, monkeypatch):
    with stalled_transfer(folder / "series_2021-02-28.csv", monkeypatch):
        empty.ingest()
        (folder / "series_2021-02-28.csv").write_text(series_text(56).replace(",20\n", ",19\n"))
        empty.ingest()
    assert empty.ingest() == []
    assert inbox_states(empty) == ["changed"]


def test_a_stalled_transfer_into_an_inbox_on_another_file_system_is_not_cut_off(empty, folder, monkeypatch):
    if not os.access("/dev/shm", os.W_OK) or Path("/dev/shm").stat().st_dev == folder.stat().st_dev:
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as other:
        folder.rmdir()
        folder.symlink_to(other)
        with stalled_transfer(folder / "series_2021-02-28.csv", monkeypatch):
            assert [one.rows for one in empty.ingest()] == [49]
        assert [one.rows for one in empty.ingest()] == [56]
        monkeypatch.setattr(loaded_files, "PARKED_SECONDS", 0)
        write_series(folder, 63)
        empty.ingest()
        assert (empty.layout.loaded / "2" / "series_2021-02-28.csv").read_text() == series_text(56)
        assert not inbox.has_files(empty.layout)
        empty.forget(3)
        assert list(Path(other).rglob("*.csv")) == []
