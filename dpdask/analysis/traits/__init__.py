"""Opening an input for the questions about features and traits."""
