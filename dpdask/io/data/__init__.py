"""What every reader hands over: a `Dataset`, with its matrix, its sites and its excerpts."""
