"""Where runs come from. Nothing outside this package knows an API version or a file shape."""
