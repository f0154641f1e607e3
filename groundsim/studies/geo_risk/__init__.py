"""Takahashi's 1980 model of collisions in the geostationary ring."""
