"""Joining GIS layers into a network: which lines, towers, substations and loads meet where."""
