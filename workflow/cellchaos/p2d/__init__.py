"""The pseudo-two-dimensional (Doyle–Fuller–Newman) solver. docs/model.md describes it."""
