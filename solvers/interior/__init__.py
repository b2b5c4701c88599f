"""The interior-point methods, with a module for each."""
