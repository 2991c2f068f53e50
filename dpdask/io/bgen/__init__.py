"""BGEN files, read in place through the bgen package."""
