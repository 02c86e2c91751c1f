"""Goals made of goals, methods that learn, and sensing tasks."""

__all__: "list[str]" = []
