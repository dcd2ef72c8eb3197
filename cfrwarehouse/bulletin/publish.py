"""Writing editions, and the site around them, from the vintages alone."""

import logging
from pathlib import Path

from duckdb import DuckDBPyConnection

from cfrwarehouse.bulletin.analysis.changes import changes
from cfrwarehouse.bulletin.data.results import Results
from cfrwarehouse.bulletin.disclosure.release import release
from cfrwarehouse.bulletin.render import site
from cfrwarehouse.bulletin.render.downloads import data_csv
from cfrwarehouse.bulletin.render.folders import PRIVATE, PUBLIC, put_files, put_folder
from cfrwarehouse.bulletin.render.templates import Templates
from cfrwarehouse.bulletin.render.workbook import data_xlsx
from cfrwarehouse.bulletin.sections import words
from cfrwarehouse.bulletin.sections.edition import Edition, banners, compose
from cfrwarehouse.bulletin.sections.findings import main_points
from cfrwarehouse.errors import HeldError
from cfrwarehouse.paths import Layout

log = logging.getLogger(__name__)

MAIN_FILES = ("bulletin.html", "bulletin.md", "data.csv", "data.xlsx")


def publish(db: DuckDBPyConnection, layout: Layout, vintage: str, *, internal: bool = False) -> Path:
    """Write a vintage's edition, and give the path of its page."""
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
    _write_edition(db, layout, vintage, templates)
    _write_site(layout, [site.EditionSummary.read(layout.bulletins / name) for name in public], templates)
    return layout.bulletin(vintage)


def publish_missing(db: DuckDBPyConnection, layout: Layout) -> list[Path]:
    """Write each edition that is absent, or has since been withdrawn or commented on, and then the site."""
    templates, written, cards = Templates(layout.templates), [], []
    for vintage, state in _published_states(db).items():
        folder = layout.bulletins / vintage
        card = site.EditionSummary.read(folder)
        if not (card and (card.status, card.reason, card.commentary) == state and _is_whole(folder)):
            card = _write_edition(db, layout, vintage, templates)
            written.append(layout.bulletin(vintage))
        cards.append(card)
    _write_site(layout, list(cards), templates)
    return written


def summary(db: DuckDBPyConnection, vintage: str) -> str:
    """An edition's banners and main points as plain text, fit for the public."""
    results = release(db, vintage)
    settings = results.vintage.settings
    heading = f"{', '.join(filter(None, [settings.title, settings.area]))}: {words.edition(vintage)}"
    points = "\n".join(f"- {point}" for point in main_points(results, changes(results)))
    key = "[p] provisional; [c] hidden to protect individuals; [x] not available."
    return "\n\n".join([heading, *(str(banner) for _, banner in banners(results)), points, key])


def _published_states(db: DuckDBPyConnection) -> dict[str, tuple[str, str | None, str | None]]:
    """Each vintage that was ever published, oldest first, with all that can change about its edition."""
    rows = db.execute(
        """
        select vintage, status, case when status = 'withdrawn' then reason end, commentary
        from vintages where published_at is not null order by as_of, revision
        """
    ).fetchall()
    return {vintage: (status, reason, commentary) for vintage, status, reason, commentary in rows}


def _is_whole(folder: Path) -> bool:
    return all((folder / name).is_file() for name in MAIN_FILES)


def _compose(results: Results, templates: Templates) -> Edition:
    return compose(results, templates.render("methods.txt.j2", results))


def _files(edition: Edition, templates: Templates) -> dict[str, bytes]:
    results = edition.results
    pages = {name: templates.render(f"{name}.j2", results, edition=edition) for name in MAIN_FILES[:2]}
    pages |= {f"{f.name}.svg": templates.render("figure.svg.j2", results, figure=f) for f in edition.figures}
    files = {name: text.encode() for name, text in pages.items()}
    return files | {"data.csv": data_csv(results), "data.xlsx": data_xlsx(edition)}


def _write_edition(
    db: DuckDBPyConnection, layout: Layout, vintage: str, templates: Templates
) -> site.EditionSummary:
    log.info("Writing the bulletin for %s", vintage)
    edition = _compose(release(db, vintage), templates)
    card = site.EditionSummary.of(edition)
    files = _files(edition, templates) | {site.SUMMARY_FILE: card.encode()}
    put_folder(files, layout.bulletins / vintage, layout.scratch, PUBLIC)
    return card


def _write_site(layout: Layout, cards: list[site.EditionSummary | None], templates: Templates) -> None:
    if present := [card for card in cards if card]:
        pages = {name: text.encode() for name, text in site.pages(present, templates)}
        put_files(pages, layout.bulletins, layout.scratch)
