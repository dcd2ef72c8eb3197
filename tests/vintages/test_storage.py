"""Sharing unchanged rows between vintages."""

from cfrwarehouse.vintages.storage import blocks
from tests.support.projects import series

STORED = "select count(*) from vintage_store.estimate_rows"


def test_the_same_numbers_take_no_more_rows(desk):
    before = desk.rows(STORED)
    desk.change_settings(title="Another title")
    assert desk.run().vintage == "2021-01-20.2"
    assert desk.rows(STORED) == before
    differing = "change <> 0 or status_a is distinct from status_b"
    assert desk.rows(f"from compare_vintages('2021-01-20', '2021-01-20.2') where {differing}") == []


def test_a_vintage_shares_blocks_with_the_last_few_and_no_older(desk, monkeypatch):
    monkeypatch.setattr(blocks, "_SHARED_VINTAGES", 2)
    for day in ("2021-01-21", "2021-01-22", "2021-01-23"):
        desk.load("series", series(day), day)
        desk.run()
    oldest_used = desk.rows("""
        select min(blocks.vintage) from vintage_store.contents join vintage_store.blocks using (block)
        group by contents.vintage order by contents.vintage
    """)
    assert oldest_used[:3] == [("2021-01-20",)] * 3
    assert oldest_used[3] > ("2021-01-20",)
    assert desk.verify("2021-01-22") == []
