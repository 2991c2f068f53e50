"""Noise, budgets, sensitivities and mechanisms. Only this package draws privacy noise."""
