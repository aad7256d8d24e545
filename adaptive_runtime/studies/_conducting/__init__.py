"""What the studies share: running a procedure's trials on workers, with history, resume and progress."""
