"""Numbered SQL that creates and alters tables. A released file is never edited."""
