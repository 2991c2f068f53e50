"""Plans: several analyses under one budget, safe to run again."""
