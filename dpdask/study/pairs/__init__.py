"""Simulations of `test`, and forecasts of `discover`."""
