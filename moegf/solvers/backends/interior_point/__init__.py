"""A primal-dual interior-point method that can be paused, given new data, and resumed."""
