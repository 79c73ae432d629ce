"""Reads the data in MATLAB-style case files, without running them."""
