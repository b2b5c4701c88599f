"""What a model is: its data, its standard form, scaling, presolve and the checks of an answer."""

__all__: list[str] = []
