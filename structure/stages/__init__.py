"""Two-stage stochastic programs: their data, their standard form and their checks, all without an
assembled A.
"""
