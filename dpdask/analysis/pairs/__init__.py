"""Opening an input for the questions about pairs of features."""
