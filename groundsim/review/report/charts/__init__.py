"""The report's charts, one subject a module. Each is a plain plotly.js figure.

A log's `History` enters, and figures leave. Read `common`, then the rest in any order.
"""
