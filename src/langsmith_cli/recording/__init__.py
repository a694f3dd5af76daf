"""Record the runs that a program traces, with no server: receive them, keep them on disk, and save them."""
