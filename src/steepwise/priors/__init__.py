"""Priors on h, M and shape parameters, and the ways to build them."""
