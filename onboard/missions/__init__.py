"""Goals made of goals, monitors, anchors and sensing tasks.

Only a robot that uses them loads them.
"""

__all__: "list[str]" = []
