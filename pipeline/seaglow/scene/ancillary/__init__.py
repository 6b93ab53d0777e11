"""The user's own files for the `[scene]` table."""
