"""How long outages last while failed assets are repaired."""
