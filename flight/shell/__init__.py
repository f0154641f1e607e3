"""What surrounds the core in the flight process: sockets, saved state and the journal."""
