"""A project folder: its lock, queries and backups, and the class that drives it."""

from cfrwarehouse.project.api import Project

__all__ = ["Project"]
