"""Hardware in the loop: the controller runs on a device, and the world is simulated here."""
