"""A whole plugin: a depensatory stock-recruit form."""

import steepwise


@steepwise.hookimpl
def steepwise_srr_forms():
    return [steepwise.SRR("sigmoid", curve, h_range=(0.2, 1.0), shape={"d": 2.0})]


def curve(s, h, d):
    """R/R0 at depletion s; plain NumPy, on arrays."""
    k = h * (5**d - 1) / (1 - h)
    return k * s**d / (1 + (k - 1) * s**d)
