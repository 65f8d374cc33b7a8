"""Read the fields that a command leaves in files."""
