"""The built-in jobs. Each module gives a default SCHEDULE and a run(project)."""
