"""The draft that every reader fills, and its way onto the steps of a case."""
