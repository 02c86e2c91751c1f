"""Behaviors that run in other processes, and bid over the link."""
