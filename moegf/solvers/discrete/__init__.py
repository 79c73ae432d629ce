"""Binaries: modes as conditions, as complementarity, and the master for coupled ones."""
