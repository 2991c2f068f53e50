"""The sensitivities and mechanisms for features against traits."""
