"""Speed and memory at a country's size, on simulated feeds and in real processes. Exits 1 on a miss.

python benchmarks/scale.py                       10 million rows; local authorities; start-up; the smooth method
python benchmarks/scale.py --large 100000000     also 100 million rows, under a memory limit of 4GB
python benchmarks/scale.py --vintages 104        also two years of weekly vintages

Times are judged by the clock, so use a quiet machine. The ratio of processor times is shown too.
"""

import argparse
import logging
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import duckdb

from cfrwarehouse import Project
from cfrwarehouse.simulation.course import FIRST_DAY, LAST_DAY
from cfrwarehouse.simulation.epidemic import simulate
from cfrwarehouse.warehouse.database import literal

COMMAND = (sys.executable, "-m", "cfrwarehouse")
HOMES = 16_300  # on about 15,000 postcodes
DEMO_ROWS = 100_000
GB = 1e9
WITHOUT_SMOOTH = """
from cfrwarehouse import cli
cli._start_quickly()
from cfrwarehouse.vintages.build import contents as build
from cfrwarehouse.vintages.build import smooth_tables as provisional
build.SnapshotHistory = lambda *_: None
build.provisional = lambda *_: provisional.Provisional([], {}, [])
cli.main()
"""


class Cost(NamedTuple):
    seconds: float
    processor: float
    peak_bytes: int

    def then(self, other: "Cost") -> "Cost":
        peak = max(self.peak_bytes, other.peak_bytes)
        return Cost(self.seconds + other.seconds, self.processor + other.processor, peak)


class Result(NamedTuple):
    name: str
    value: float
    target: float | None
    detail: str = ""

    @property
    def missed(self) -> bool:
        return self.target is not None and self.value > self.target


def measure(*command: object) -> Cost:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{command} failed:\n{output.read().decode()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak)


def quickest(*command: object) -> Cost:
    return min(measure(*command) for _ in range(5))


def ratio(name: str, cost: Cost, yardstick: Cost, target: float) -> Result:
    detail = (
        f"{cost.seconds:.2f} s against {yardstick.seconds:.2f} s; "
        f"processor {cost.processor / yardstick.processor:.2f}"
    )
    return Result(name, cost.seconds / yardstick.seconds, target, detail)


def write_linelist(register: Path, rows: int, as_of: date, end: date = LAST_DAY) -> Path:
    """A line list of `rows` tests up to `end`, as it stood on `as_of`, in no order.

    About 3% of rows repeat a person, 2% match no home, 5% have an untidy postcode and 20% have a death.
    """
    path = register.with_name(f"simulated_{rows}_{as_of}.csv")
    with duckdb.connect(config={"memory_limit": "500MB"}) as db:
        db.execute(f"""
            set enable_progress_bar = false;
            create macro draw(i, purpose, n) as (hash(i * 16 + purpose) % n::ubigint)::integer;
            create table postcodes as
            select row_number() over (order by postcode) - 1 as place, postcode
            from (select distinct postcode from read_csv({literal(register)}) where beds > 0);
            set variable places = (select count(*) * 51 // 50 from postcodes);
            copy (
                with tests as (
                    select i, if(draw(i, 0, 100) < 3, abs(i - 1 - draw(i, 1, {rows // 10})), i) as person
                    from range({rows}) as numbers (i)
                ),
                dated as (
                    select *, date '{FIRST_DAY}' + draw(person, 2, {(end - FIRST_DAY).days + 1}) as first_test,
                        if(draw(person, 3, 5) = 0, first_test + draw(person, 4, 9) + draw(person, 5, 16)
                            * (1 + draw(person, 6, 5) // 4), null) as died
                    from tests
                )
                select
                    printf('SIM%09d', person) as person_id,
                    first_test + if(i = person, 0, draw(i, 7, 10)) as specimen_date,
                    if(died <= date '{as_of}', died, null) as death_date,
                    63 + draw(person, 8, 40) as age,
                    coalesce(if(draw(i, 9, 20) = 0, lower(replace(postcode, ' ', '')), postcode), 'ZZ99 9ZZ')
                        as postcode
                from dated
                left join postcodes on place = draw(person, 10, getvariable('places'))
                where specimen_date <= date '{as_of}'
            ) to {literal(path)}
        """)
    return path


def new_project(register: Path, name: str, settings: dict[str, object] | None = None) -> Project:
    """A project that has its register already, as in any week but the first."""
    project = Project.create(register.parent / name, {"simulated": True, **(settings or {})})
    project.load("locations", register)
    return project


def load(project: Project, linelist: Path) -> Cost:
    return measure(*COMMAND, "-C", project.layout.root, "load", "linelist", linelist)


def run(project: Project) -> Cost:
    return measure(*COMMAND, "-C", project.layout.root, "run")


def bare_import(linelist: Path) -> Cost:
    database = linelist.with_suffix(".duckdb")
    create = f"create table t as from {literal(linelist)}"
    cost = measure(
        sys.executable, "-c", f"import duckdb; duckdb.connect({str(database)!r}).execute({create!r}).close()"
    )
    database.unlink()
    return cost


def load_and_run(register: Path, rows: int, memory_limit: str = "2GB") -> Cost:
    linelist = write_linelist(register, rows, LAST_DAY)
    project = new_project(register, f"rows-{rows}", {"memory_limit": memory_limit})
    cost = load(project, linelist).then(run(project))
    linelist.unlink()
    shutil.rmtree(project.layout.root)
    return cost


def middle(costs: Iterable[Cost]) -> Cost:
    ordered = sorted(costs)
    return ordered[len(ordered) // 2]


def size(register: Path, rows: int, large: int | None) -> Iterator[Result]:
    linelist, rounds = write_linelist(register, rows, LAST_DAY), []
    for turn in range(3):  # Taking turns spreads any drift in the machine's speed over both sides.
        by_region = new_project(register, f"regions-{turn}")
        rounds.append((bare_import(linelist), load(by_region, linelist), run(by_region)))
    bare, loading, running = map(middle, zip(*rounds, strict=True))
    both = loading.then(running)
    yield ratio(f"load and run {rows:,} rows, against the bare import", both, bare, 3)
    yield Result("  of which load", loading.seconds / bare.seconds, None)
    yield Result("  peak memory, GB", both.peak_bytes / GB, 3)
    yield Result("  warehouse, bytes a row", by_region.layout.warehouse.stat().st_size / rows, None)

    by_authority = new_project(
        register, "authorities", {"dimensions": ["local_authority", "age_band", "care_type"]}
    )
    load(by_authority, linelist)
    linelist.unlink()
    yield ratio("run by 153 local authorities, against nine regions", run(by_authority), running, 3)
    yield ratio(f"{rows:,} rows, against a tenth as many", both, load_and_run(register, rows // 10), 10)
    if large:
        cost = load_and_run(register, large, "4GB")
        yield ratio(f"{large:,} rows in 4GB, against {rows:,}", cost, both, large / rows)
        yield Result("  peak memory, GB", cost.peak_bytes / GB, None)


def start_up(register: Path) -> Iterator[Result]:
    project = new_project(register, "small")
    load(project, write_linelist(register, DEMO_ROWS, LAST_DAY))
    run(project)
    duckdb_alone = quickest(sys.executable, "-c", "import duckdb")
    yield ratio("--help, against importing DuckDB", quickest(*COMMAND, "--help"), duckdb_alone, 1.5)
    query = quickest(*COMMAND, "-C", project.layout.root, "sql", "select * from latest_estimates limit 5")
    yield ratio("a small query, against importing DuckDB", query, duckdb_alone, 5)


def smooth_cost(folder: Path) -> Iterator[Result]:
    """The demo's last run, with the full 20 earlier snapshots to learn from, against one with no smooth method."""
    epidemic, ready, trial = simulate(), Project.create(folder / "smooth"), folder / "trial"
    ready.load("locations", epidemic.write(folder, "locations", FIRST_DAY))
    for back in reversed(range(21)):
        for feed in ("linelist", "notifications"):
            ready.load(feed, epidemic.write(folder, feed, LAST_DAY - timedelta(weeks=back)))
        if back == 1:
            ready.run()

    def run_copy(*command: str) -> Cost:
        shutil.rmtree(trial, ignore_errors=True)
        return measure(*command, "-C", shutil.copytree(ready.layout.root, trial), "run")

    rounds = [(run_copy(*COMMAND), run_copy(sys.executable, "-c", WITHOUT_SMOOTH)) for _ in range(11)]
    whole, without = map(middle, zip(*rounds, strict=True))
    yield ratio("a demo-sized run, against one without the smooth method", whole, without, 1.33)


def weeks(register: Path, count: int) -> Iterator[Result]:
    """The last of many weekly vintages, against projects that begin with that week or the one before."""
    mondays = [date(2020, 6, 1) + timedelta(weeks=week) for week in range(count)]
    old, young, new = (new_project(register, name) for name in ("old", "young", "new"))
    empty = [path.stat().st_size for path in (old.layout.vintages, old.layout.warehouse)]
    for monday in mondays[:-1]:
        linelist = write_linelist(register, DEMO_ROWS, monday, mondays[-1])
        for project in (old, young) if monday == mondays[-2] else (old,):
            project.load("linelist", linelist)
            project.run()
        linelist.unlink()
    linelist = write_linelist(register, DEMO_ROWS, mondays[-1], mondays[-1])
    for project in (old, young, new):
        project.load("linelist", linelist)
    run(young)
    yield ratio(f"vintage {count}, against a first on the same data", run(old), run(new), 1.5)

    for name, query in {
        "latest_estimates": "select count(*), avg(cfr) from latest_estimates",
        "compare_vintages": f"select count(*), avg(change) from compare_vintages('{mondays[-2]}', '{mondays[-1]}')",
    }.items():
        among_many, among_two = (quickest(*COMMAND, "-C", p.layout.root, "sql", query) for p in (old, young))
        yield ratio(f"{name} among {count} vintages, against two", among_many, among_two, 1.5)
    yield Result("  MB a vintage", (old.layout.vintages.stat().st_size - empty[0]) / count / 1e6, None)
    yield Result("  MB a snapshot", (old.layout.warehouse.stat().st_size - empty[1]) / count / 1e6, None)


def results(folder: Path, rows: int, large: int | None, vintages: int | None) -> Iterator[Result]:
    register = simulate(cases=1000, homes=HOMES).write(folder, "locations", FIRST_DAY)
    if rows:
        yield from size(register, rows, large)
    yield from start_up(register)
    yield from smooth_cost(folder)
    if vintages:
        yield from weeks(register, vintages)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--rows", type=int, default=10_000_000, help="rows of the line list; 0 skips this part"
    )
    parser.add_argument("--large", type=int, help="also load and run this many rows in 4GB")
    parser.add_argument("--vintages", type=int, help="also make this many weekly vintages: 2 or more")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    missed = False
    with tempfile.TemporaryDirectory(prefix="cfrwarehouse-scale-") as folder:
        for result in results(Path(folder), given.rows, given.large, given.vintages):
            verdict = (
                ""
                if result.target is None
                else f"{'MISSED' if result.missed else 'within'} {result.target:g}"
            )
            print(
                f"{result.name:<58}{result.value:>7.2f}  {verdict:<11} {result.detail}".rstrip(), flush=True
            )
            missed |= result.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
