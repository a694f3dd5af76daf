"""`doctor`: the way to a recent trace, and then each assumption about the server, tried on it."""
