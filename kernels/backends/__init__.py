"""The ways to solve with A·D²·Aᵀ, all behind one protocol."""
