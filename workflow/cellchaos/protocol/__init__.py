"""What is done to a cell and what is read off it: steps, runs and metrics."""
