"""LangSmith's filter language: one syntax tree, to send to a server or to evaluate here."""
