"""The service on a Linux computer."""
