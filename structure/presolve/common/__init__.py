"""What presolve's rules share: the model being reduced, the log of steps, and activity bounds."""
