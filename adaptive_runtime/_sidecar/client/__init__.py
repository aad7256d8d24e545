"""The Python client: a `Runtime` whose decisions come from a sidecar."""
