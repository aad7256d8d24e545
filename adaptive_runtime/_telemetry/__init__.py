"""What a watcher sees: log events, progress and metrics."""
