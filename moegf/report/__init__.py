"""A case or result for people: a summary in the terminal, figures, and one HTML page."""
