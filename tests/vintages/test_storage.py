"""Sharing unchanged rows between vintages."""

from cfrwarehouse.vintages.storage import blocks
from tests.support.projects import series

STORED = "select count(*) from vintage_store.estimate_rows"


def test_the_same_numbers_take_no_more_rows(opened):
    before = opened.rows(STORED)
    opened.change_settings(title="Another title")
    assert opened.run().vintage == "2021-01-20.2"
    assert opened.rows(STORED) == before
    differing = "change <> 0 or status_a is distinct from status_b"
    assert opened.rows(f"from compare_vintages('2021-01-20', '2021-01-20.2') where {differing}") == []


def test_a_vintage_shares_blocks_with_the_last_few_and_no_older(opened, monkeypatch):
    monkeypatch.setattr(blocks, "_SHARED_VINTAGES", 2)
    for day in ("2021-01-21", "2021-01-22", "2021-01-23"):
        opened.load("series", series(day), day)
        opened.run()
    oldest_used = opened.rows("""
        select min(blocks.vintage) from vintage_store.contents join vintage_store.blocks using (block)
        group by contents.vintage order by contents.vintage
    """)
    assert oldest_used[:3] == [("2021-01-20",)] * 3
    assert oldest_used[3] > ("2021-01-20",)
    assert opened.verify("2021-01-22") == []
