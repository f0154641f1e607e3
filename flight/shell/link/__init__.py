"""Packets on the wire."""
