"""Results as pictures: one self-contained page, an SVG figure or a LaTeX table."""
