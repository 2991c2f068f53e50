"""Zarr stores: our own, and other tools'."""
