"""The pipeline: simulating, gathering, fitting, and the files in between."""
