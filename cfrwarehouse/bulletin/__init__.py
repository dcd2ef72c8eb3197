"""The bulletin: a vintage is read (stored), controlled (disclosure), worded (edition) and written (publish)."""
