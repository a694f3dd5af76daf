"""The same questions on a screen, with Textual."""
