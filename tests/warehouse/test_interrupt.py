"""Ctrl-C in the middle of a long query."""

import os
import signal
import subprocess
import sys
import time

import pytest

# A query that would take most of a minute. Whoever tidies up after Ctrl-C has to wait for any thread still at it.
SCRIPT = """
import sys
from pathlib import Path
from cfrwarehouse.warehouse.database import connect, transaction

try:
    with connect(Path(sys.argv[1])) as db:
        db.execute("set threads = 3; create table t as from range(10000000)")
        print(flush=True)
        with transaction(db):
            db.execute("select max(sha256(repeat(range::varchar, 100))) from t")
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
            assert child.wait(timeout=5) == 130
        finally:
            child.kill()
