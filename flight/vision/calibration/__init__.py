"""What flight learns of each camera: its lens, its mounting, its hot pixels and what is in its way.

A camera's frames and what was `learnt` before enter an `inspector`, and a `Checkup` leaves, which
is logged. The core adds that to what is `learnt`. Read those two, then `obstructions`,
`hot_pixels`, `starlight` and `mounting`. The fit to the stars is in
`flight.vision.points.attitude`.
"""
