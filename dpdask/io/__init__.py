"""Readers, the zarr store, and the selection of people and features."""
