"""The forecast in real time on a line list that did not shape it: Ohio's figures in docs/validation.md.

    python -m benchmarks.forecast_ohio DATA/ohio/*.csv.gz

The snapshots are loaded into a project, and scored by `backtest --forecasts`.
"""

import argparse
import logging
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.smooth_archives import show
from benchmarks.smooth_ohio import SETTINGS
from cfrwarehouse import Project

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("snapshots", nargs="+", type=Path)
    logging.disable(logging.WARNING)
    with TemporaryDirectory() as scratch:
        project = Project.create(Path(scratch) / "project", SETTINGS)
        project.load("linelist", *parser.parse_args().snapshots)
        show("Ohio", project.backtest(forecasts=True))
