"""Writing editions, and the site around them, from the vintages alone."""

import logging
from pathlib import Path

from duckdb import DuckDBPyConnection

from cfrwarehouse.bulletin.analysis.background import warn_if_unusable
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.disclosure.release import release
from cfrwarehouse.bulletin.render import site
from cfrwarehouse.bulletin.render.downloads import data_csv, indicators_csv
from cfrwarehouse.bulletin.render.folders import PRIVATE, PUBLIC, put_files, put_folder
from cfrwarehouse.bulletin.render.summaries import SUMMARY_FILE, EditionState, EditionSummary
from cfrwarehouse.bulletin.render.templates import Templates
from cfrwarehouse.bulletin.render.workbook import data_xlsx
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.edition import Edition, banners, compose
from cfrwarehouse.bulletin.sections.findings import main_points
from cfrwarehouse.bulletin.sections.tables import MARKERS
from cfrwarehouse.errors import HeldError
from cfrwarehouse.paths import Layout
from cfrwarehouse.settings import Disclosure

log = logging.getLogger(__name__)

PAGES = ("bulletin.html", "bulletin.md")
MAIN_FILES = (*PAGES, "data.csv", "data.xlsx")


def publish(
    db: DuckDBPyConnection,
    layout: Layout,
    vintage: str,
    today: Disclosure | None = None,
    *,
    internal: bool = False,
) -> Path:
    """Write a vintage's edition, and give the path of its page. `today` is the disclosure settings now."""
    templates = Templates(layout.templates)
    if internal:
        log.info("Writing the internal bulletin for %s", vintage)
        edition = _compose(release(db, vintage, internal=True), templates)
        put_folder(_files(edition, templates), layout.internal / vintage, layout.scratch, PRIVATE)
        return layout.internal / vintage / "bulletin.html"
    public = _published_states(db)
    if vintage not in public:
        raise HeldError(
            f"Vintage {vintage} was held and never published, so it has no public bulletin. Read it with "
            f"`cfrwarehouse bulletin {vintage} --internal`."
        )
    _write_edition(db, layout, vintage, public[vintage], today, templates)
    _write_site(layout, [EditionSummary.read(layout.bulletins / name) for name in public], templates)
    return layout.bulletin(vintage)


def publish_missing(db: DuckDBPyConnection, layout: Layout, today: Disclosure | None = None) -> list[Path]:
    """Write each edition that is absent, or whose state has changed since it was written, and then the site."""
    templates, written, states = Templates(layout.templates), [], _published_states(db)
    summaries = {vintage: EditionSummary.read(layout.bulletins / vintage) for vintage in states}
    # Editions are taken down first, so that a fault in writing another cannot leave one published.
    for vintage, state in sorted(states.items(), key=lambda item: not item[1].taken_down):
        found, needed = summaries[vintage], PAGES if state.taken_down else MAIN_FILES
        whole = all((layout.bulletins / vintage / name).is_file() for name in needed)
        if not (found and found.state == state and whole):
            summaries[vintage] = _write_edition(db, layout, vintage, state, today, templates)
            written.append(layout.bulletin(vintage))
    _write_site(layout, list(summaries.values()), templates)
    return written


def summary(db: DuckDBPyConnection, vintage: str, today: Disclosure | None = None) -> str:
    """An edition's banners and main points as plain text, fit for the public."""
    results = release(db, vintage, today)
    settings = results.vintage.settings
    heading = f"{', '.join(filter(None, [settings.title, settings.area]))}: {words.edition(vintage)}"
    points = "\n".join(f"- {point}" for point in main_points(results))
    key = f"[p] provisional; {MARKERS}."
    return "\n\n".join([heading, *(str(banner) for _, banner in banners(results)), points, key])


def _published_states(db: DuckDBPyConnection) -> dict[str, EditionState]:
    """Each vintage that was ever published, oldest first.

    An edition quotes the one before it. The first release's also quoted one whose data end 5 to 9 days sooner.
    """
    rows = db.execute("""
        with quoted as (
            select vintage, previous as other from vintages
            union
            select later.vintage, earlier.vintage
            from sources as later join sources as earlier
                on later.source = earlier.source and later.last_day - earlier.last_day between 5 and 9
        )
        select vintage, status, case when status = 'withdrawn' then reason end,
            case when not taken_down then commentary end, taken_down,
            (select count(*) from quoted join vintages as o on o.vintage = other
             where quoted.vintage = v.vintage and o.taken_down)
        from vintages as v where published_at is not null order by as_of, revision
    """).fetchall()
    return {vintage: EditionState(*state) for vintage, *state in rows}


def _compose(results: Results, templates: Templates) -> Edition:
    edition = compose(results, templates.render("methods.txt.j2", results))
    if edition.indicators:
        warn_if_unusable(results, edition.indicators[0])
    return edition


def _files(edition: Edition, templates: Templates) -> dict[str, bytes]:
    results = edition.results
    pages = {name: templates.render(f"{name}.j2", results, edition=edition) for name in PAGES}
    pages |= {f"{f.name}.svg": templates.render("figure.svg.j2", results, figure=f) for f in edition.figures}
    files = {name: text.encode() for name, text in pages.items()}
    return files | {
        "data.csv": data_csv(results),
        "indicators.csv": indicators_csv(edition),
        "data.xlsx": data_xlsx(edition),
    }


def _write_edition(
    db: DuckDBPyConnection,
    layout: Layout,
    vintage: str,
    state: EditionState,
    today: Disclosure | None,
    templates: Templates,
) -> EditionSummary:
    log.info("Writing the bulletin for %s", vintage)
    results = release(db, vintage, today)
    if state.taken_down:
        found = EditionSummary.without_figures(results.vintage, state)
        notice = {"vintage": vintage, "reason": state.reason, **found.about}
        files = {
            name: templates.render(f"taken-down{Path(name).suffix}.j2", None, **notice).encode()
            for name in PAGES
        }
    else:
        edition = _compose(results, templates)
        found, files = EditionSummary.of(edition, state), _files(edition, templates)
    put_folder(files | {SUMMARY_FILE: found.encode()}, layout.bulletins / vintage, layout.scratch, PUBLIC)
    return found


def _write_site(layout: Layout, cards: list[EditionSummary | None], templates: Templates) -> None:
    if present := [card for card in cards if card]:
        pages = {name: text.encode() for name, text in site.pages(present, templates)}
        put_files(pages, layout.bulletins, layout.scratch)
