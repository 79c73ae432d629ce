"""From the problem to the linear and quadratic programs that stand for it."""
