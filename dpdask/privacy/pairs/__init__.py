"""The sensitivities and mechanisms for pairs of features."""
