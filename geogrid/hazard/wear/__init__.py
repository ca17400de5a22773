"""Wear-out: defects that arise on lines with no earthquake or storm."""
