"""The results about features and traits."""
