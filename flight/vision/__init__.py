"""From pixels to bearings and sizes."""
