"""The figures of docs/design/validation.md."""
