"""What the spacecraft's sensors make of the truth."""
