"""Every feature against every trait, in one read."""
