"""The model for people, in Pyomo, and the way back for what they add to it."""
