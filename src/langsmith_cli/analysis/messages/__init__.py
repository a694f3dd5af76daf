"""Any library's messages, and the conversations that they make."""
