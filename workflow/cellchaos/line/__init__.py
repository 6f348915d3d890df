"""Possible lines: all that is not known of a production line, drawn a few hundred times."""
