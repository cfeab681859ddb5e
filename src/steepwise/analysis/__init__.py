"""Metrics and comparisons: a dataset in, a dataset out."""
