"""What keeps flight running unattended."""
