"""What a study means for the line: what matters, what passes, and what to tighten."""
