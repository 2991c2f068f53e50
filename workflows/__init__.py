"""Runnable workflows. Start the Python ones from the project folder, with `python -m`."""
