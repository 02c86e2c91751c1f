"""Tracks what moves, and steers by where it will be. See docs/people.md."""
