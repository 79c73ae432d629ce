"""What a model is made of: expressions, rows, laws, and the problem that holds them."""
