"""What may be published, as records: noisy values, public values, and functions of them."""
