"""The one decision core, which the runtime, the supervisor, the sidecar and replay all drive."""
