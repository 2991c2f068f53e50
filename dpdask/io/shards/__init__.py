"""Several files as one input: the same people, and each site once."""
