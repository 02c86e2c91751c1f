"""Conditional plans, after Karlsson and Schiavinotto's PTLplan. See docs/plans.md."""
