"""Random missions with faults, on the real service, with its invariants checked at every tick."""
