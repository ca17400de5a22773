"""Weather stations: their records, and the wind and ice climate fitted to them."""
