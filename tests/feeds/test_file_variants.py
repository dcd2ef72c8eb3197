"""However a feed is saved, it gives the rows of the clean file."""

from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support import file_variants

SAMPLES = file_variants.samples()
CLEAN = {}


def loaded(loader, feed, content):
    loader.load(feed, content, as_of=date(2021, 2, 1))
    assert loader.warnings == ""
    return loader.rows("* exclude (snapshot)")


def clean(loader, feed):
    if feed not in CLEAN:
        CLEAN[feed] = loaded(loader, feed, file_variants.text(SAMPLES[feed]))
        loader.empty()
    return CLEAN[feed]


def saved(feed, layout="bare", packing="none", workbook=None, text=None, **spelling):
    rows = file_variants.LAYOUTS[layout](file_variants.respelt(SAMPLES[feed], **spelling))
    if workbook:
        return file_variants.WORKBOOKS[workbook]({"Read me": [["Notes on the date"]], "Data": rows})
    return file_variants.PACKINGS[packing](file_variants.text(rows, **(text or {})))


def same_rows(found, expected):
    """A postcode is stored as written, even where that is NA."""
    blank = [tuple(None if cell in file_variants.BLANKS.values() else cell for cell in row) for row in found]
    return sorted(blank, key=repr) == sorted(expected, key=repr)


def test_the_clean_files_give_their_own_cells(loader):
    expected = [
        (p, str(s), d and str(d), age, postcode) for p, s, d, age, postcode in SAMPLES["linelist"][1:]
    ]
    assert same_rows([(*row[:4], row[5]) for row in clean(loader, "linelist")], expected)
    expected = [(str(day), region, None, None, c, d, None) for day, region, c, d in SAMPLES["series"][1:]]
    assert same_rows(clean(loader, "series"), expected)
    absent = (None, None, None)  # beds, closed_on and home_id
    expected = [(i, p, r, None, c == "Y", n == "Y", *absent) for i, p, r, c, n in SAMPLES["locations"][1:]]
    assert same_rows(clean(loader, "locations"), expected)
    kinds = {"Non-COVID": "other"}
    expected = [
        (i, str(d), n, kinds.get(k, k.lower()), s, None) for i, d, n, k, s in SAMPLES["notifications"][1:]
    ]
    assert same_rows(clean(loader, "notifications"), expected)


@pytest.mark.parametrize("feed", SAMPLES)
@pytest.mark.parametrize("turn", range(len(file_variants.DATES)))
def test_each_feed_in_each_way(loader, feed, turn):
    """The lists turn together, so every feed meets every way."""

    def pick(choices):
        return list(choices)[turn % len(choices)]

    text = {
        "encoding": pick(file_variants.ENCODINGS),
        "delimiter": pick(file_variants.DELIMITERS),
        "line_end": pick(file_variants.LINE_ENDS),
    }
    spelling = {
        "header": file_variants.HEADERS,
        "dates": file_variants.DATES,
        "numbers": file_variants.NUMBERS,
        "blanks": file_variants.BLANKS,
    }
    spelling = {
        name: pick(choices) for name, choices in (spelling | {"labels": file_variants.LABELS}).items()
    }
    content = saved(feed, pick(file_variants.LAYOUTS), pick(file_variants.PACKINGS), text=text, **spelling)
    expected = clean(loader, feed)
    assert same_rows(loaded(loader, feed, content), expected)


@pytest.mark.parametrize("feed", SAMPLES)
@pytest.mark.parametrize("workbook", file_variants.WORKBOOKS)
def test_each_feed_in_each_workbook(loader, feed, workbook):
    expected = clean(loader, feed)
    assert same_rows(loaded(loader, feed, saved(feed, "titles", workbook=workbook)), expected)
    assert 'Read "Data"' in loader.report


@pytest.mark.parametrize("feed", SAMPLES)
@pytest.mark.parametrize("options", ["", ", per_thread_output"], ids=["file", "folder"])
def test_each_feed_as_parquet(loader, feed, options):
    expected = clean(loader, feed)
    assert same_rows(
        loaded(loader, feed, file_variants.parquet(SAMPLES[feed], loader.folder / "feed", options)), expected
    )


def one_of(choices):
    return st.sampled_from(list(choices))


@settings(
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    feed=one_of(SAMPLES),
    way=st.fixed_dictionaries(
        {
            "header": one_of(file_variants.HEADERS),
            "dates": one_of(file_variants.DATES),
            "numbers": one_of(file_variants.NUMBERS),
            "blanks": one_of(file_variants.BLANKS),
            "labels": one_of(file_variants.LABELS),
            "layout": one_of(file_variants.LAYOUTS),
            "packing": one_of(file_variants.PACKINGS),
            "workbook": one_of([*[None] * 9, *file_variants.WORKBOOKS]),
            "text": st.fixed_dictionaries(
                {
                    "encoding": one_of(file_variants.ENCODINGS),
                    "delimiter": one_of(file_variants.DELIMITERS),
                    "line_end": one_of(file_variants.LINE_ENDS),
                    "quote_all": st.booleans(),
                }
            ),
        }
    ),
)
def test_any_mixture_of_the_ways(loader, feed, way):
    loader.empty()  # The examples share one fixture, and may give the same file twice.
    expected = clean(loader, feed)
    assert same_rows(loaded(loader, feed, saved(feed, **way)), expected)
