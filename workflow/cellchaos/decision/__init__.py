"""The line against its specs: the yield, and the cheapest plan that reaches a target."""
