"""Analyses of a grid under its hazards. Each returns tables, and writes no sentences."""
