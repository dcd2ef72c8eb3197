"""Writing an edition as HTML, Markdown, SVG and downloads, and the site around it."""
