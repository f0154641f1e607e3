"""Lookout's ground segment: the simulator, the station and the analyst's tools."""
