"""Two-stage stochastic programs: their data, standard form and checks, with no assembled A."""
