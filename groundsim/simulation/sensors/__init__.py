"""What the spacecraft's sensors make of the truth.

A `Scene` and a request enter; frames and radio samples leave. Read `render`, which draws `sky`,
`globes`, `spacecraft`, `own_parts` and `glare` on a `canvas`, through a `lens` with its `flaws` and
`spot`, and reads it out through `detector`; `ahead` has it start early. Then read `radio`,
with `radio_paths` and `link_budget`.
"""
