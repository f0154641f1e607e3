"""From two channels of samples to echoes.

A capture enters; each echo's path and its rate leave. Read `echoes`, then `search`, which calls
`spectrum`, `correlate` (with `leakage`), `peaks` (with `ambiguity`) and `lines` in turn.
"""
