"""Decisions only: nothing here touches a file, a clock or a process."""

__all__: list[str] = []
