"""The constraint families, one function each, on whole arrays of steps and elements."""
