"""Forecasts for features against traits."""
