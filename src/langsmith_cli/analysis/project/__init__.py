"""Questions about the runs of whole projects."""
