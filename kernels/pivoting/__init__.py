"""L·D·Lᵀ of any symmetric matrix, by the multifrontal method with threshold pivoting.

A pivot that would be unstable is delayed to the parent's front (Duff and Reid, 1983). The result is
stored like any other factor, so it shares their solves. `factor` is the way in.
"""
