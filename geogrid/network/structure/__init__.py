"""Structural reliability of the network: routes, cut sets, bounds and exact probabilities."""
