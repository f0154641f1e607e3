"""The ground end of the link, and the closed loop."""
