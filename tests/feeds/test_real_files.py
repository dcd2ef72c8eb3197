"""Public files, unedited, against totals that their publishers or independent code give."""

import csv
import gzip
from datetime import date

import pytest

OHIO = {
    "specimen_date": "Onset Date",
    "death_date": "Date Of Death",
    "region": "County",
    "age": "Age Range",
    "cases": "Case Count",
    "deaths": ["Death Count", "Death Due to Illness Count"],
}


def read(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def total(rows, column):
    return sum(int(row[column] or 0) for row in rows)


def test_one_mapping_gives_every_ohio_snapshot_its_grand_total(loader, public_data):
    paths = sorted((public_data / "ohio").glob("*.gz"))
    assert len(paths) == 16
    for path, loaded in zip(paths, loader.load_all("linelist", paths, columns=OHIO), strict=True):
        loader.last = loaded
        *_, last = csv.reader(gzip.decompress(path.read_bytes()).decode().splitlines()[-1:])
        assert last[0] == "Grand Total"
        assert loader.rows("sum(cases), sum(deaths)") == [tuple(int(n.replace(",", "")) for n in last[-3:-1])]
        assert str(loader.last.as_of) in path.name
    assert all("has no date for" in warning for warning in loader.warnings.splitlines())
    assert '07-19.csv.gz: "Date Of Death" has no date for 18 deaths' in loader.warnings


def test_mexico(loader, public_data):
    columns = {
        "specimen_date": "FECHA_INGRESO",
        "death_date": "FECHA_DEF",
        "age": "EDAD",
        "region": "ENTIDAD_RES",
    }
    path = public_data / "mexico" / "200505COVID19MEXICO.csv.gz"
    assert loader.load("linelist", path, columns=columns, where={"RESULTADO": "1"}).as_of == date(2020, 5, 5)
    assert loader.rows("count(*), count(death_date), count(distinct region)") == [(26_025, 2_507, 32)]


def test_the_registers(loader, public_data):
    loader.load("locations", public_data / "cqc" / "hsca_care_homes.csv.gz")
    assert loader.rows("count_if(care_home), count(distinct postcode)") == [(15_403, 14_089)]
    mixed = "select postcode from raw.locations group by all having count(distinct nursing) = 2"
    assert len(loader.db.execute(mixed).fetchall()) == 295
    loader.load("locations", public_data / "cqc" / "search_export.csv")
    assert loader.rows("count(*), count_if(care_home), count_if(nursing)") == [(149, 15, 1)]


def test_englands_deaths_on_one_day_as_each_snapshot_had_them(loader, public_data):
    paths = sorted((public_data / "england").glob("nations_*.csv"))
    loader.load_all("series", paths, where={"areaName": "England"})
    found = loader.db.execute(
        "select deaths from raw.series where date = '2021-01-02' order by snapshot"
    ).fetchall()
    assert [deaths for (deaths,) in found] == [385, 602, 654, 664, 665, 670]


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("england/regions_2021-06-02.csv", {"cases": "cases_new", "deaths": "deaths_new"}),
        (
            "scotland/weekly_cases.csv",
            {"cases": "Care homes - All care homes - Residents - Weekly positive cases"},
        ),
        ("scotland/weekly_deaths.csv", {"date": "Week beginning", "deaths": "Location - care home"}),
        ("cfr/covid_data.csv", {"region": "country", "cases": "cases", "deaths": "deaths"}),
        ("cfr/ebola1976.csv", {"cases": "cases", "deaths": "deaths"}),
    ],
)
def test_series_keep_their_totals(loader, public_data, name, columns):
    loader.load("series", public_data / name, columns=columns)
    rows = read(public_data / name)
    for count in {"cases", "deaths"} & columns.keys():
        assert loader.rows(f"sum({count})")[0][0] == pytest.approx(total(rows, columns[count]))
    assert loader.rows("weekly", "snapshots") == [("scotland" in name,)]
    assert loader.warnings == ""


def test_nineteen_countries_are_not_one_series(loader, public_data):
    assert '--column region="country"' in loader.refusal("series", public_data / "cfr" / "covid_data.csv")
