"""The tests and effects of features against traits."""
