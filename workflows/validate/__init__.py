"""The figures of docs/validation.md."""
