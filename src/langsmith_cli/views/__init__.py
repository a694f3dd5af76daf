"""Pictures of results, as styled lines or HTML. Text from a trace is made harmless here."""
