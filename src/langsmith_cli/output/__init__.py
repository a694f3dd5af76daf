"""Where answers go: the terminal, a file or a folder."""
