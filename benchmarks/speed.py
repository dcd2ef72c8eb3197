"""Speed and memory on simulated data, each as a ratio to a yardstick timed in the same run. Exits 1 on a miss.

library     estimates from a DataFrame, against one line of pandas
start-up    `estimate` on a small file, `--help` and a small query, against importing the libraries
weekly      a weekly run at the paper's size, against the first release
rows        a country's line list, against DuckDB's bare import
years       the last of many weekly vintages, against the first; run only when named

Commands are judged by the clock, so use a quiet machine. The ratio of processor times is shown too.
"""

import argparse
import logging
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import estimators
import scale
import weekly_run
from timing import Result


def main() -> int:
    parts: dict[str, Callable[[Path], Iterator[Result]]] = {
        "library": lambda _: estimators.library(),
        "start-up": scale.start_up,
        "weekly": weekly_run.weekly,
        "rows": lambda folder: scale.size(folder, given.rows, given.large),
        "years": lambda folder: scale.weeks(folder, given.vintages),
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="run only these")
    parser.add_argument("--rows", type=int, default=10_000_000, help="rows: the line list's length")
    parser.add_argument("--large", type=int, help="rows: also load and run this many in 4GB")
    parser.add_argument("--vintages", type=int, default=104, help="years: how many; 2 or more")
    given = parser.parse_args()
    if unknown := [name for name in given.parts if name not in parts]:
        parser.error(f"{unknown[0]} is not a part. Choose from: {', '.join(parts)}.")
    logging.disable(logging.WARNING)
    missed = False
    for name in given.parts or [name for name in parts if name != "years"]:
        with tempfile.TemporaryDirectory(prefix="cfrwarehouse-speed-") as folder:
            for result in parts[name](Path(folder)):
                print(result, flush=True)
                missed |= result.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
