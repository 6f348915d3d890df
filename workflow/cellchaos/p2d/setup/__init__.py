"""The way in: from a cell and a test to the arrays and numbers that the compiled code takes."""
