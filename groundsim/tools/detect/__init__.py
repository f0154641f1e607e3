"""The flight detector, run on users' image files."""
