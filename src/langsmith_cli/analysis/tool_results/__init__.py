"""Read what a tool returned: a value goes in, and a failure or nothing comes out."""
