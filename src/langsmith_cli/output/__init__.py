"""Getting results out: the terminal, files and character budgets."""
