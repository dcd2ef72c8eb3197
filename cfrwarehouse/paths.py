"""Where things live in a project folder."""

from pathlib import Path
from typing import NamedTuple


class Layout(NamedTuple):
    root: Path

    @property
    def settings(self) -> Path:
        return self.root / "cfrwarehouse.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def private(self) -> Path:
        return self.root / "private"

    @property
    def warehouse(self) -> Path:
        return self.private / "warehouse.duckdb"

    @property
    def vintages(self) -> Path:
        return self.private / "vintages.duckdb"

    @property
    def history(self) -> Path:
        """The jobs' runs, and what has been announced."""
        return self.private / "service.duckdb"

    @property
    def history_lock(self) -> Path:
        return self.private / "history.lock"

    @property
    def serve_lock(self) -> Path:
        return self.private / "serve.lock"

    @property
    def backup_list(self) -> Path:
        return self.private / "backups.json"

    @property
    def scratch(self) -> Path:
        """Unpacked files and DuckDB's spill. Emptied whenever the project's lock is taken or released."""
        return self.private / "scratch"

    @property
    def loaded(self) -> Path:
        """Files taken from the inbox, in a folder for each snapshot."""
        return self.private / "loaded"

    @property
    def results(self) -> Path:
        return self.root / "results.duckdb"

    @property
    def bulletins(self) -> Path:
        return self.root / "bulletins"

    def bulletin(self, vintage: str) -> Path:
        return self.bulletins / vintage / "bulletin.html"

    @property
    def internal(self) -> Path:
        return self.root / "internal"

    @property
    def templates(self) -> Path:
        return self.root / "templates"

    @property
    def jobs(self) -> Path:
        return self.root / "jobs"
