"""Compiled loops that give exact integers, and the vector operations that they share."""
