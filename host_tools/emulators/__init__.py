"""Serial devices, byte for byte, backed by the simulator."""
