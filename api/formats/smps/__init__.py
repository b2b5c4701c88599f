"""The SMPS format of stochastic programs: a core, a time and a stoch file."""
