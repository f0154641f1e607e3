"""From tracks to advisories and burns."""
