"""Keep-out zones: the gate holds the robot out of them, and behaviors see them as obstacles."""
