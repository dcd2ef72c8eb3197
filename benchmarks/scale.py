"""Speed, memory and disk at a country's size and over years, and the commands' start-up. Parts of speed.py."""

import shutil
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb
import estimators
from timing import COMMAND, Cost, Result, measure, middle, quickest, ratio

from cfrwarehouse import Project
from cfrwarehouse.simulation.course import FIRST_DAY, LAST_DAY
from cfrwarehouse.simulation.epidemic import simulate
from cfrwarehouse.warehouse.database import literal

HOMES = 16_300  # on about 15,000 postcodes
DEMO_ROWS = 100_000
GB = 1e9


def write_register(folder: Path) -> Path:
    return simulate(cases=1000, homes=HOMES).write(folder, "locations", FIRST_DAY)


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


def size(folder: Path, rows: int, large: int | None) -> Iterator[Result]:
    register = write_register(folder)
    linelist, rounds = write_linelist(register, rows, LAST_DAY), []
    for turn in range(3):  # Taking turns spreads any drift in the machine's speed over both sides.
        by_region = new_project(register, f"regions-{turn}")
        rounds.append((bare_import(linelist), load(by_region, linelist), run(by_region)))
    bare, loading, running = map(middle, zip(*rounds, strict=True))
    both = loading.then(running)
    yield ratio(f"load and run {rows:,} rows, against the bare import", both, bare, 2)
    yield Result("  of which load", loading.seconds / bare.seconds, None)
    yield Result("  peak memory, GB", both.peak_bytes / GB, 1.5)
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


def start_up(folder: Path) -> Iterator[Result]:
    series = folder / "simulated_series.csv"
    estimators.as_series(estimators.simulate()).to_csv(series, index=False)
    estimate = (*COMMAND, "estimate", series, "--delay-mean", 12, "--delay-sd", 8)
    imports = (sys.executable, "-c", "import duckdb, pandas, scipy.special")
    ours, theirs = map(middle, zip(*((measure(*estimate), measure(*imports)) for _ in range(7)), strict=True))
    yield ratio("estimate on 576 lines, against importing the libraries", ours, theirs, 1.5)

    register = write_register(folder)
    project = new_project(register, "small")
    load(project, write_linelist(register, DEMO_ROWS, LAST_DAY))
    run(project)
    duckdb_alone = quickest(sys.executable, "-c", "import duckdb")
    yield ratio("--help, against importing DuckDB", quickest(*COMMAND, "--help"), duckdb_alone, 1.5)
    query = quickest(*COMMAND, "-C", project.layout.root, "sql", "select * from latest_estimates limit 5")
    yield ratio("a small query, against importing DuckDB", query, duckdb_alone, 5)


def weeks(folder: Path, count: int) -> Iterator[Result]:
    """The last of many weekly vintages, against projects that begin with that week or the one before."""
    register = write_register(folder)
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
