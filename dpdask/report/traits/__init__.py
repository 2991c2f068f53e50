"""What a report shows of features and traits."""
