"""What the performance studies decide: which run to time next, and what the times and failures mean."""

__all__: list[str] = []
