"""The way from a model to its scaled standard form, and back."""
