"""Ctrl-C in the middle of a long query."""

import os
import signal
import subprocess
import sys
import time

import pytest

# A query that would take most of a minute. Whoever tidies up after Ctrl-C has to wait for any thread still at it.
SCRIPT = """
import sys, time
from pathlib import Path
from cfrwarehouse.warehouse.database import connect, transaction

try:
    with connect(Path(sys.argv[1])) as db:
        db.execute("set threads = 3; create table t as from range(10000000)")
        started = time.process_time()
        print(flush=True)
        with transaction(db):
            db.execute("select max(sha256(repeat(range::varchar, 100))) from t")
except KeyboardInterrupt:
    print(time.process_time() - started)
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
            assert child.wait() == 130
            assert float(child.stdout.read()) < 5  # seconds of CPU, which a busy machine does not add to
        finally:
            child.kill()
