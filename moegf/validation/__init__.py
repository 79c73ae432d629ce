"""Checks of a saved result that share no equation code with the model."""
