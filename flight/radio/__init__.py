"""From two channels of samples to echoes."""
