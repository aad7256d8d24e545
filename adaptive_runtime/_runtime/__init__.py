"""The decision core joined to a clock, a lock and a history, for use inside a host's loop."""
