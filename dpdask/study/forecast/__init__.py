"""What `discover` and `associate` would find, from a model of a cohort and no data."""
