"""What is said of a solve: its result, bound and prices, or why it has no schedule."""
