"""The tests and bounds of `test`, `locate` and `discover`."""
