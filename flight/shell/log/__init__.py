"""The log format, which the onboard recorder and the ground share."""
