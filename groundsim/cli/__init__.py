"""The `lookout` program: parse, call the public function, print its result.

Arguments enter; text, JSON or CSV, and an exit code, leave. Read `app`, then `flags`, `calling` and
`output`. `extras` has the few commands that do more than their function.
"""
