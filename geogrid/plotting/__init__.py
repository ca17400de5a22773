"""Colours, map sheets and the map of a grid, drawn with Matplotlib from plain tables."""
