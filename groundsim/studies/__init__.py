"""Questions answered on the ground."""
