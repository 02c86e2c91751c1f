"""Things that the robot knows by description, and keeps track of."""
