"""Where things live in a project folder."""

from pathlib import Path


class Layout:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.settings = root / "cfrwarehouse.toml"
        self.inbox = root / "inbox"
        self.results = root / "results.duckdb"
        self.bulletins = root / "bulletins"
        self.internal = root / "internal"
        self.templates = root / "templates"
        self.jobs = root / "jobs"

        self.private = root / "private"
        self.warehouse = self.private / "warehouse.duckdb"
        self.vintages = self.private / "vintages.duckdb"
        self.history = self.private / "service.duckdb"  # the jobs' runs, and what has been announced
        self.history_lock = self.private / "history.lock"
        self.serve_lock = self.private / "serve.lock"
        self.backup_list = self.private / "backups.json"
        self.loaded = self.private / "loaded"  # files taken from the inbox, in a folder for each snapshot
        self.loaded_list = self.private / "loaded.json"
        # Unpacked files and DuckDB's spill. Emptied whenever the project's lock is taken or released.
        self.scratch = self.private / "scratch"

    def bulletin(self, vintage: str) -> Path:
        return self.bulletins / vintage / "bulletin.html"
