"""Other formats, in and out. Nothing here knows of the model or the solvers."""
