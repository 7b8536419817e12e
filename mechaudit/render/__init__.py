"""Results as text, HTML, SVG and LaTeX."""
