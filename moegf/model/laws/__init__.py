"""The nonlinear laws, each with its value, tangent, range and envelope in one place."""
