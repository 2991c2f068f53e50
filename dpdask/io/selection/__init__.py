"""Which people and features to take, by public facts alone."""
