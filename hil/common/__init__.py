"""What the harness's other packages share.

Tool commands and judged figures enter; folders, results and errors leave. Read `errors`,
`host` and `checks` in any order.
"""
