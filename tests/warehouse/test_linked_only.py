import pytest

from cfrwarehouse.errors import InputError
from cfrwarehouse.settings import VintageSettings
from cfrwarehouse.warehouse import history
from cfrwarehouse.warehouse.snapshots import choose
from tests.support.raw_tables import add, pulled, view

HOME = {"location_id": "A", "postcode": "ZZ1 1AA"}


@pytest.fixture
def population(db):
    """Two residents, of whom one died, and eight people who live elsewhere."""
    residents = [{"specimen_date": 0, "postcode": "ZZ1 1AA", "death_date": died} for died in (3, None)]
    add(db, "linelist", 9, residents + [{"specimen_date": 0, "postcode": "ZZ9 9ZZ"}] * 8)
    add(db, "notifications", 9, [{"location_id": home, "report_date": 4} for home in "AB"])
    return db


def totals(sources):
    return {name: (s.total.cases.sum(), s.total.deaths.sum()) for name, s in sources.items()}


def test_a_total_that_is_mostly_not_of_residents_is_warned_of(population):
    add(population, "locations", 0, [HOME])
    result = pulled(population)
    assert totals(result.sources) == {"linelist": (10, 1), "notifications": (10, 2)}
    [warning] = [note.text for note in result.notes if note.code == "few_cases_linked"]
    assert "Only 20%" in warning
    assert "linked_only = true" in warning


def test_linked_only_counts_residents_alone_and_accounts_for_the_rest(population):
    add(population, "locations", 0, [HOME])
    result = pulled(population, linked_only=True)
    assert totals(result.sources) == {"linelist": (2, 1), "notifications": (2, 1)}
    assert "few_cases_linked" not in [note.code for note in result.notes]
    query = "select feed, reason, sum(rows) from staging.left_out group by all order by all"
    reason = "not linked to a care home"
    assert view(population, query, linked_only=True) == [
        ("linelist", reason, 8),
        ("notifications", reason, 1),
    ]


def test_kept_totals_follow_the_setting_and_the_register(population):
    def cases(**settings):
        found = history.totals(population, choose(population, None), VintageSettings(**settings))
        return totals(found)["linelist"][0]

    add(population, "locations", 0, [HOME])
    assert (cases(), cases(linked_only=True)) == (10, 2)
    add(population, "locations", 5, [HOME, {"location_id": "B", "postcode": "ZZ9 9ZZ"}])
    assert cases(linked_only=True) == 10


def test_linked_only_needs_a_register(population):
    with pytest.raises(InputError, match="needs a line list with postcodes and a register"):
        pulled(population, linked_only=True)
