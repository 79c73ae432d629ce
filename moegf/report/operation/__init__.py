"""The schedule as an operator reads it: what runs when, and what to do."""
