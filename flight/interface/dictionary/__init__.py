"""Every packet, command and event, each declared once."""
