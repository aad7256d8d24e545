"""The runtime behind HTTP, and its client."""
