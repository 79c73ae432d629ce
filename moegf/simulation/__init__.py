"""The transient gas equations on a fine grid. They share no code with the optimiser's model."""
