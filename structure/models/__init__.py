"""The data of a linear program, and the checks of an answer."""
