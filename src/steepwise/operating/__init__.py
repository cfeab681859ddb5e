"""The truth: the simulated stock, and how it is observed and fished."""
