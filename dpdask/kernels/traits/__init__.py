"""The sums of a feature against a trait, computed as exact integers."""
