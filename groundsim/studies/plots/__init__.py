"""A figure for each study. Only these modules import plotly.

A study's result enters, and a figure leaves. Read them in any order.
"""
