"""Readers and writers of users' files.

Files enter, and typed values or an `InputError` that names the place leave; writers go the other
way. Read `tables`, `times` and `writing`, which the others share, then the one named after your
format. `truth` declares what a simulated run logs of the truth.
"""
