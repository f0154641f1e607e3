"""A real slot, from its element sets, as a scenario."""
