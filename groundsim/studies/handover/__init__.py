"""Where quasi-zenith satellites hand over, and how near they then come."""
