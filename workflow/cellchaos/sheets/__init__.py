"""The tables, YAML, numbers and units that users write. Nothing here knows about batteries."""
