"""Each folder is a step: data (read), disclosure (hide), analysis (test), sections (word) and render."""
