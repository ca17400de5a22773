"""Whole grids in one file or folder: OpenStreetMap, PyPSA and pandapower."""
