"""Pure answers to questions about runs: no network, files, clock or printing."""
