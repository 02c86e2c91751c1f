"""Recordings: MCAP files of JSON messages, which docs/formats.md describes."""
