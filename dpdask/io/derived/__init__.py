"""Scores and sets: their files, and which alleles of an input they sum."""
