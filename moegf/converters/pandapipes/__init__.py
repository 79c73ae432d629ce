"""pandapipes."""
