"""The `lookout` program: parse, call the library, print.

Arguments enter; text or JSON, and an exit code, leave. Read `app`, then `output`, then any of
`commands`.
"""
