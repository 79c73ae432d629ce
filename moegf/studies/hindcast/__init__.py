"""The simulator, driven by some measurements, predicts the others."""
