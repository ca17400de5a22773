"""Each load's routes, minimal cut sets and reliability bounds."""
