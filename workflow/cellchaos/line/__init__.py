"""What is known of the production line, as draws from its posterior: the possible lines."""
