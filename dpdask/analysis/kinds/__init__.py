"""One module for each kind of private analysis, and `table`, which lists them."""
