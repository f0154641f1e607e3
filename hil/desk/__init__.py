"""A real camera on a board: pointed at a model, or at a screen that plays a scenario.

For the model, read `session`, then `stand_in` and `readings`. For the screen, read `judge`, then
`screen` and `registration`. `page` serves the web page of either.
"""
