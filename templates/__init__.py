"""Jinja templates for the bulletin, the site and a new project's settings."""
