"""The LP format of lp_solve."""
