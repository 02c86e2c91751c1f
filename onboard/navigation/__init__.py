"""Maps, and what is done with them: localizing, planning and ordering visits."""

from onboard.navigation.planner import GridPlanner
from onboard.navigation.tours import visit_order

__all__ = ["GridPlanner", "visit_order"]
