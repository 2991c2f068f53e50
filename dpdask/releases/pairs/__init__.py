"""The results about pairs of features."""
