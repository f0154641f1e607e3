"""Reading, reporting and replaying logs."""
