"""A figure for each study. Only these modules import plotly."""
