"""Trips of gas equipment without warning, and how long the pressures survive them."""
