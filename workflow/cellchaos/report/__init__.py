"""Figures, findings in words, and the HTML page, all made from a study's tables."""
