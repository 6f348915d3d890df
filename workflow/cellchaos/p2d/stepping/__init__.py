"""Following a load in time: Newton's method, one time step, and the choice of the next."""
