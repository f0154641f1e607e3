"""What every other package may use.

Paths and TOML enter; text, typed structs or an `InputError` leave. Read `quantities` and `errors`,
then `files` and `settings`. `sun_moon` is the onboard ephemeris.
"""
