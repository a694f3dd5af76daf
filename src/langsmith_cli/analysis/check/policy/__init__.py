"""Hold a trace to what its team meant the agent to do: to a policy, or to the actions of a good trace."""
