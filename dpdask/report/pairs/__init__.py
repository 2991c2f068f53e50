"""What a report shows of pairs of features."""
