"""PLINK's sets of files, read in place."""
