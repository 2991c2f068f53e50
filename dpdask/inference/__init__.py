"""The tests, and the releases that they return. Exact values leave only through `privacy`."""
