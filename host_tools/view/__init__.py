"""The page that shows a robot, or a recording, on its map."""
