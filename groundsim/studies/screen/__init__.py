"""Close approaches in a catalogue, and scenarios made from them."""
