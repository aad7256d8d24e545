"""Decisions only: nothing here touches a file, a clock or a process."""
