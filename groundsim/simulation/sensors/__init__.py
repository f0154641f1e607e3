"""What the spacecraft's sensors make of the truth.

A `Scene` and a request enter; frames and radio samples leave. Read `render`, which draws `sky`,
`globes`, `spacecraft` and `glare` on a `canvas` and reads it out through `detector`. Then read
`radio`, with `radio_paths` and `link_budget`.
"""
