"""The standard data set: its schema, units, checks and files."""
