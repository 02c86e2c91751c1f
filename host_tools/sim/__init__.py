"""The simulator. It alone knows the truth; the controller gets only readings."""
