"""What the solver reads and writes: a cell on a mesh, its curves, and its last time steps."""
