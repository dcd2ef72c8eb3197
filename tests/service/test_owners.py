"""A project that a service account owns, used by that account, by root and by analysts, as real processes."""

import os
import re
import shlex
import shutil
import stat
import struct
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest

from cfrwarehouse import InputError, Project
from cfrwarehouse.feeds import inbox
from tests.conftest import ROOT
from tests.support.service import get, stopped_at, wait_for, write_series

pytestmark = pytest.mark.skipif(
    os.name == "nt" or os.geteuid() != 0, reason="only root can act as other users"
)

SERVICE, ANALYST, OUTSIDER, ANALYSTS = 54321, 54322, 54323, 54400  # ids with no account, and so no home
MANUAL = (ROOT / "docs" / "service.md").read_text()
COUNT = ("sql", "select count(*) as n from vintages", "--format", "csv")


def as_user(user, groups=()):
    """Arguments for subprocess, with the bare environment that cron and systemd give."""
    env = {"PATH": "/usr/bin:/bin", "HOME": "/nonexistent"}
    return {"user": user, "group": user, "extra_groups": groups, "env": env, "cwd": "/", "text": True}


@contextmanager
def open_folder():
    """pytest's own folders are closed to other users."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


@pytest.fixture(scope="module")
def program():
    """This checkout, installed where any user can run it. The usual interpreter may be in root's home."""
    system_python = "/usr/bin/python{}.{}".format(*sys.version_info)
    with open_folder() as prefix:
        for python in filter(shutil.which, (system_python, sys.executable)):
            subprocess.run([python, "-m", "venv", "--clear", "--without-pip", prefix], check=True)
            [packages] = prefix.glob("lib/*/site-packages")
            (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
            shutil.copytree(ROOT / "cfrwarehouse", packages / "cfrwarehouse")
            for name in ("jobs", "migrations", "sql", "templates"):
                shutil.copytree(ROOT / name, packages / "cfrwarehouse" / name)
            script = prefix / "bin" / "cfrwarehouse"
            script.write_text(f"#!{prefix}/bin/python\nfrom cfrwarehouse.cli import main\nmain()\n")
            script.chmod(0o755)
            probe = subprocess.run(f"{prefix}/bin/python -c 'import duckdb'", shell=True, **as_user(SERVICE))
            if probe.returncode == 0:
                yield script
                return
    pytest.skip("other users cannot run this Python and its libraries")


@pytest.fixture
def owned(published_original):
    with open_folder() as srv:
        shutil.copytree(published_original.layout.root, srv / "england").chmod(0o755)
        give_away(srv / "england")
        yield Project(srv / "england")


@pytest.fixture
def command(program, owned):
    def run(user, *arguments, groups=()):
        line = [program, "-C", owned.layout.root, *arguments]
        return subprocess.run(line, capture_output=True, **as_user(user, groups))

    return run


def give_away(folder):
    for path in (folder, *folder.rglob("*")):
        os.chown(path, SERVICE, SERVICE)


def contents(folder):
    return {path: (path.stat().st_uid, path.is_file() and path.read_bytes()) for path in folder.rglob("*")}


def test_root_is_refused_before_it_touches_anything_but_may_query(owned, cli, tmp_path):
    write_series(owned.layout.inbox / "series", 63)
    owned.layout.results.chmod(0o644)  # out of date, so that the owner's query would replace it
    before = contents(owned.layout.root)
    for line in (
        *(
            "status",
            "run",
            "snapshots",
            "forget 1",
            "serve --port 0",
            "bulletin",
            "verify 2021-02-28",
            "backtest",
        ),
        *("sql --private 'select 1'", "withdraw 2021-02-28 --reason x", f"backup {tmp_path}/copy"),
        *(f"load series {write_series(tmp_path, 70)}", f"init {owned.layout.root}"),
    ):
        done = cli("-C", owned.layout.root, *shlex.split(line))
        assert (done.returncode, f"sudo -u '#{SERVICE}'" in done.stderr) == (3, True), line
    with pytest.raises(InputError, match="only its owner"):
        owned.run()
    assert cli("-C", owned.layout.root, *COUNT).stdout == "n\n1\n"
    assert contents(owned.layout.root) == before


def test_the_owner_is_still_known_when_private_is_a_volume_of_roots(owned, command, cli):
    os.chown(owned.layout.private, 0, SERVICE)
    owned.layout.private.chmod(0o770)
    assert command(SERVICE, "snapshots").returncode == 0
    assert cli("-C", owned.layout.root, "snapshots").returncode == 3


def test_files_that_root_took_over_are_explained_and_nothing_is_set_aside(owned, command):
    good = write_series(owned.layout.inbox / "series", 63)
    for path in (owned.layout.scratch, owned.layout.warehouse):
        os.chown(path, 0, 0)
        done = command(SERVICE, "run")
        assert done.returncode == 3
        assert f"chown -R {SERVICE}" in done.stderr
        assert "backup" not in done.stderr
        assert good.exists()
        give_away(owned.layout.root)


def test_a_file_that_the_owner_may_not_read_waits_in_the_inbox(owned, command):
    good = write_series(owned.layout.inbox / "series", 63)
    good.chmod(0o600)
    assert command(SERVICE, "run").returncode == 3
    assert f"inbox,{good.name},unreadable,True" in command(SERVICE, "status", "--format", "csv").stdout
    assert inbox.set_aside_files(owned.layout) == []
    good.chmod(0o644)
    assert "Vintage 2021-03-07 is published" in command(SERVICE, "run").stdout


@pytest.mark.parametrize("groups", [[ANALYSTS], []], ids=["owner in the group", "owner not in it"])
def test_the_results_keep_their_group_and_mode(owned, command, groups):
    results = owned.layout.results
    os.chown(results, -1, ANALYSTS)
    results.chmod(0o440)
    done = command(SERVICE, "withdraw", "2021-02-28", "--reason", "wrong file", groups=groups)
    assert done.returncode == 0, done.stderr
    assert (results.stat().st_gid, stat.S_IMODE(results.stat().st_mode)) == (ANALYSTS, 0o440)
    assert "withdrawn" in command(ANALYST, "sql", "select status from vintages", groups=[ANALYSTS]).stdout
    refused = command(OUTSIDER, *COUNT)
    assert (refused.returncode, "may not read it" in refused.stderr) == (3, True)


def let_in(user, path, kind, rights):
    """As `setfacl -m u:USER:r` does. Each entry is a tag, its rights and an id."""
    entries = [(0x01, rights, -1), (0x02, 4, user), (0x04, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
    try:
        packed = b"".join(struct.pack("<HHi", *entry) for entry in entries)
        os.setxattr(path, f"system.posix_acl_{kind}", struct.pack("<I", 2) + packed)
    except OSError:
        pytest.skip("this file system has no access control lists")


@pytest.mark.parametrize("has_a_list", [True, False])
def test_the_results_keep_their_access_control_list_and_gain_none(owned, command, has_a_list):
    results = owned.layout.results
    results.chmod(0o440)
    let_in(OUTSIDER, owned.layout.root, "default", 7)
    if has_a_list:
        let_in(ANALYST, results, "access", 4)
    before = results.stat().st_ino
    assert command(SERVICE, "withdraw", "2021-02-28", "--reason", "wrong file").returncode == 0
    assert results.stat().st_ino != before
    opens = [subprocess.run(["head", "-c0", results], **as_user(user)) for user in (ANALYST, OUTSIDER)]
    assert [done.returncode == 0 for done in opens] == [has_a_list, False]


def test_results_that_must_be_rewritten_in_place_wait_for_an_open_reader(owned, command):
    os.chown(owned.layout.results, -1, ANALYSTS)
    owned.layout.results.chmod(0o440)
    with owned.reader() as db:
        done = command(SERVICE, "withdraw", "2021-02-28", "--reason", "wrong file")
        assert (done.returncode, "out of date" in done.stderr) == (0, True)
        assert db.execute("select status from vintages").fetchall() == [("published",)]
    assert "withdrawn" in command(SERVICE, "sql", "select status from vintages").stdout


def on_this_machine(text, program, project):
    text = text.replace("/opt/cfrwarehouse/bin/cfrwarehouse", str(program))
    return text.replace("/srv/", f"{project.layout.root.parent}/")


def test_the_documented_crontab_runs_as_an_unprivileged_user(owned, program):
    backups = owned.layout.root.parent / "backups"
    backups.mkdir(mode=0o700)
    give_away(backups)
    write_series(owned.layout.inbox / "series", 63)
    lines = on_this_machine(
        re.search(r"```crontab\n(.*?)```", MANUAL, re.DOTALL)[1], program, owned
    ).splitlines()
    variables = "".join(f"{line}; " for line in lines if re.match(r"\w+=", line))
    run, status, backup = (
        subprocess.run(
            variables + line.split(maxsplit=5)[5].replace(r"\%", "%"),
            shell=True,
            capture_output=True,
            **as_user(SERVICE),
        )
        for line in lines
        if line[0].isdigit()
    )
    assert (run.returncode, backup.returncode) == (0, 0), run.stderr + backup.stderr
    assert owned.layout.bulletin("2021-03-07").exists()
    assert (status.returncode, "stale" in status.stdout) == (4, True)
    assert len(list(backups.glob("england-20*/private/warehouse.duckdb"))) == 1


def test_the_documented_systemd_command_runs_as_an_unprivileged_user(published, owned, program, tmp_path):
    stopped_at(published, "weekly_bulletin", datetime(2021, 1, 1, tzinfo=UTC))  # so that it runs at once
    shutil.copy(published.layout.history, owned.layout.history)
    write_series(owned.layout.inbox / "series", 63)
    give_away(owned.layout.root)
    line = shlex.split(
        on_this_machine(re.search(r"^ExecStart=(.*)", MANUAL, re.MULTILINE)[1], program, owned)
    )
    log = tmp_path / "log"
    with (
        log.open("w") as output,
        subprocess.Popen([*line, "--port", "0"], stderr=output, **as_user(SERVICE)) as service,
    ):
        try:
            wait_for(
                lambda: (
                    re.search("weekly_bulletin: (done|failed)", log.read_text()) or service.poll() is not None
                )
            )
            assert "weekly_bulletin: done" in log.read_text()
            address = re.search(r"http://127\.0\.0\.1:\d+/", log.read_text())[0]
            assert get(address, "/2021-03-07/bulletin.html")[0] == 200
        finally:
            service.terminate()
    assert service.returncode == 0
    assert {owner for owner, _ in contents(owned.layout.root).values()} == {SERVICE}
