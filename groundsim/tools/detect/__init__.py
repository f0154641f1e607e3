"""The flight detector, run on users' image files.

Images and a calibration enter; detections leave. Read `command`, `images` and `search` (with
`scenery`), then `plate_solve` (with `faint_stars`) and `annotate`.
"""
