"""Pages and figures, built from releases and study results alone."""
