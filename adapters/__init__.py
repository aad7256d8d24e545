"""How a host simulator is called: one module for each simulator."""

__all__: list[str] = []
