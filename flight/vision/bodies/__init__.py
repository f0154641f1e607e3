"""Resolved objects: their outline, centre and size.

The background pass enters; a `Detection` for each object leaves. Read `blobs` (with `edges`,
`grouping` and `discs`), `centroid`, then `sizing`, which chooses among `winged`, `blends` and
`silhouette`.
"""
