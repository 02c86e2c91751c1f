"""Driving onto a charger's contacts. Only a `recharge` with a heading loads it."""
