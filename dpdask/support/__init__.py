"""Files, text, figures and numba's options. Nothing here knows about data or privacy."""
