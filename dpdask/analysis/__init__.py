"""What is asked of which data, and the run from input to release. Wiring only."""
