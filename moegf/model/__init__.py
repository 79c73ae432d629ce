"""The optimisation problem, stated once."""
