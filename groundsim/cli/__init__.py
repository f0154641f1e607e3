"""The `lookout` program: parse, call the API, print.

Arguments enter; text or JSON, and an exit code, leave. Read `app`, then `output`, then any of
`commands`.
"""
