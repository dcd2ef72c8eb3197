"""The rules of docs/linkage.md in plain loops, a person at a time. Days are numbers."""

from collections import Counter, defaultdict

from tests.support.raw_tables import day


def tidy(postcode):
    return "".join((postcode or "").split()).upper()


def in_force(listings, on):
    """What the latest register on or before a day says, else the earliest."""
    earlier = [dated for dated in listings if dated <= on]
    return listings[max(earlier) if earlier else min(listings)] if listings else None


def strata_at(registers, postcode, on):
    listings = {}
    for dated, rows in registers.items():
        if homes := [row for row in rows if row["care_home"] and tidy(row["postcode"]) == tidy(postcode)]:
            listings[dated] = homes
    homes = in_force(listings, on)
    if not homes:
        return {}
    kinds = {
        any(row["nursing"] for row in homes if row["location_id"] == home["location_id"]) for home in homes
    }
    return {
        "region": min(home["region"] for home in homes),
        "local_authority": min(home["local_authority"] for home in homes),
        "care_type": "mixed" if len(kinds) == 2 else "nursing" if True in kinds else "residential",
    }


def weighted(row):
    cases = 1 if row["cases"] is None else row["cases"]
    deaths = row["deaths"]
    if deaths is None:
        deaths = cases if row["death_date"] is not None or row["death_undated"] else 0
    return {**row, "cases": cases, "deaths": deaths, "death_date": row["death_date"] if deaths else None}


def preference(row):
    values = [row["age"], row["postcode"], row["region"]]
    return (
        row["cases"] == 0,
        row["specimen_date"],
        -row["cases"],
        values.count(None),
        [(value is None, value) for value in [*values, row["sex"]]],
    )


def cases_of(rows, reinfection_days):
    """One person's rows as their cases, with the death on the last."""
    if len(rows) == 1:
        return rows
    dated = [row for row in rows if row["death_date"] is not None]
    died = min((row["death_date"] for row in dated), default=None)
    deaths = max(row["deaths"] for row in rows if row["death_date"] == died)
    cases, last = [], None
    for row in sorted(rows, key=preference):
        tested = row["specimen_date"]
        alive_or_swabbed = died is None or last is None or (last < died and tested <= died + 7)
        after_a_gap = last is not None and reinfection_days and tested - last > reinfection_days
        if last is None or (row["cases"] and after_a_gap and alive_or_swabbed):
            cases.append({**row, "death_date": None, "deaths": 0})
        last = tested
    cases[-1].update(death_date=died, deaths=min(deaths, cases[-1]["cases"] or deaths))
    return cases


def reason_for(case, last_day, settings):
    tested, died = case["specimen_date"], case["death_date"]
    if died is not None and died < tested - 7:
        return "died over 7 days before the test", False
    if settings.min_age and case["age"] is None:
        return "age not given", False
    if settings.min_age and case["age"] < settings.min_age:
        return "under the minimum age", False
    if case["deaths"] and died is None:
        return "death with no usable date", True
    if died is not None and died > last_day:
        return "death after the last day", True
    if died is not None and died < tested:
        return "post-mortem test", True
    if died is not None and settings.window is not None and died - tested > settings.window:
        return "death after the window", True
    return "used", True


def age_band(age, cuts):
    if age is None:
        return None
    start = max(cut for cut in [0, *cuts] if cut <= age)
    later = [cut for cut in cuts if cut > age]
    return f"{start}-{later[0] - 1}" if later else f"{start}+"


def expected(linelist, registers, notifications, last_day, notified_to, settings):
    """The counts by (source, dimension, stratum, date), the rows by reason, and the deaths by test and delay."""
    counts, reasons, delays = defaultdict(lambda: [0, 0]), Counter(), Counter()

    def count(source, strata, on, cases=0, deaths=0):
        for dimension in ["all", *settings.dimensions]:
            if source == "linelist" or dimension not in ("age_band", "sex"):
                stratum = "all" if dimension == "all" else strata.get(dimension) or "unknown"
                cell = counts[source, dimension, stratum, day(on)]
                cell[:] = cell[0] + cases, cell[1] + deaths

    people = defaultdict(list)
    for number, row in enumerate(map(weighted, linelist)):
        if row["specimen_date"] > last_day:
            reasons["tested after the last day"] += 1
        else:
            people[row["person_id"] or number].append(row)

    for rows in people.values():
        cases = cases_of(rows, settings.reinfection_days)
        reasons["repeat test"] += len(rows) - len(cases)
        for case in cases:
            reason, used = reason_for(case, last_day, settings)
            reasons[reason] += 1
            if not used:
                continue
            tested = case["specimen_date"]
            strata = {
                "region": case["region"],
                "age_band": age_band(case["age"], settings.age_bands),
                "sex": case["sex"],
                **strata_at(registers, case["postcode"], tested),
            }
            count("linelist", strata, tested, cases=case["cases"])
            if tested <= notified_to:
                count("notifications", strata, tested, cases=case["cases"])
            if case["deaths"] and reason in ("used", "post-mortem test"):
                died = max(case["death_date"], tested)
                count("linelist", strata, died, deaths=case["deaths"])
                delays[day(tested), died - tested] += case["deaths"]

    for report in notifications:
        on = report["report_date"]
        if on > notified_to or report["death_type"] != "confirmed" or "Domiciliary" in report["service_type"]:
            continue
        addresses = {
            dated: row["postcode"]
            for dated, rows in registers.items()
            for row in rows
            if row["location_id"] == report["location_id"]
        }
        strata = strata_at(registers, in_force(addresses, on), on)
        count("notifications", strata, on, deaths=report["deaths"])

    return {key: tuple(cell) for key, cell in counts.items() if any(cell)}, +reasons, delays
