"""Each kernel within groups: a weighted sum of its scores on each group's people."""
