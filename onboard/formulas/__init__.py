"""Formulas on the robot: their values, the facts that they ask about, and temporal logic."""
