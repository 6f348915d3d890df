"""The confidence level of the intervals that a study gives: 95%, with equal tails."""

INTERVAL = (0.025, 0.975)
Z_95 = 1.96  # the same interval, in standard deviations of a normal distribution
