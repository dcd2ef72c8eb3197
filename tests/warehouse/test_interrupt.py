"""Ctrl-C in the middle of a long query."""

import os
import signal
import subprocess
import sys
import time

import pytest

# One task that would take minutes. Whoever tidies up after Ctrl-C has to wait for any thread still at it.
SCRIPT = """
import signal, sys
from pathlib import Path
from cfrwarehouse.warehouse.database import connect, transaction

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with connect(Path(sys.argv[1])) as db, transaction(db):
        db.execute("set threads = 4")
        print(flush=True)
        db.execute("create table t as " + " union all ".join(["select sum(hash(range)) from range(1e11::bigint)"] * 4))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_stops_duckdbs_own_threads_too(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path / "t.duckdb"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=15) == 130
        finally:
            child.kill()
