"""Features fixed from outside by a list of variants."""
