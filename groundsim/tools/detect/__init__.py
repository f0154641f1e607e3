"""The flight detector, run on users' image files.

Images and a calibration enter; detections leave. Read `images`, then `plate_solve` (with
`faint_stars`) and `annotate`.
"""
