"""Traits, from a file of phenotypes or from an input's own columns."""
