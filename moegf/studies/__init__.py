"""Work that takes many solves."""
