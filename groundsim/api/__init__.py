"""The functions that `import groundsim` offers, one for each command. docs/python.md lists them.

Paths or objects enter, and a result that shows itself as a table leaves. Read `calls` and
`arguments`, then any other module.
"""
