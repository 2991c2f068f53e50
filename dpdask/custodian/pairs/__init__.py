"""What `inspect` shows of pairs of features."""
