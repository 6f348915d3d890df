"""Checks of the study against the paper, against other methods, and against finer solutions."""
