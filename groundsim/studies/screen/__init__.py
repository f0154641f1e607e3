"""Close approaches in a catalogue, and scenarios made from them.

Element sets enter; approaches, or a scenario file, leave. Read `command`, `approaches` and
`minima`, then `scenario` and `uplink`.
"""
