"""Rare outages, estimated by multilevel splitting."""
