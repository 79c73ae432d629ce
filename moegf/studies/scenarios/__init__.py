"""Many variants of one case, solved side by side."""
