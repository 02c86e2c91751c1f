"""Reads, replays and questions recordings. firmware.recording writes them."""
