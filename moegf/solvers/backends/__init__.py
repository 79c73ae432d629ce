"""Solvers of one linear, mixed-integer or convex quadratic program."""
