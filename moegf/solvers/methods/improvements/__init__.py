"""What `slp` and `smilp` add to the published algorithms, one piece a module."""
