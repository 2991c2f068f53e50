"""What `inspect --trait` shows."""
