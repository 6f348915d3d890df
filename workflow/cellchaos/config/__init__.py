"""What the user asked for, read and checked before any job starts."""
