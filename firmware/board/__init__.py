"""The service on a MicroPython board."""

import gc

# Until the loop takes collection over, so that the modules pack tightly as they load.
getattr(gc, "threshold", int)(4096)
