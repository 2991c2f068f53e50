"""The exact scans, which implement the protocols of `exact`."""
