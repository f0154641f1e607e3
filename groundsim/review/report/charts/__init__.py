"""The report's charts, one subject a module. Each is a plain plotly.js figure."""
