"""Switches off one safety rule, to show that the campaign can fail."""
