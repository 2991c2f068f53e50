"""Simulation designs and power studies. They use no real data, and spend no privacy."""
