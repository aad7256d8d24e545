"""Worker processes on this machine, from both ends of their sockets."""
