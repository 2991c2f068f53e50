"""U-statistics of pairs of features, computed as exact integers."""
