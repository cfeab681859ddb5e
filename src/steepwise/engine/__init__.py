"""The grid, the random streams, the closed loop and the result store."""
