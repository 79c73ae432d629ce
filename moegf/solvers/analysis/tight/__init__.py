"""The tight bound: narrower ranges and branching, on blocks of steps."""
