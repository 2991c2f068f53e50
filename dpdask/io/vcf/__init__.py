"""VCF and BCF, converted to a store in parallel."""
