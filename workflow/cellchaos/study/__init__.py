"""A study: from its config and inputs, through simulations and fits, to its tables."""
