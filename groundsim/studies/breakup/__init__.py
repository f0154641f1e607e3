"""When an object broke up, from the element sets of its fragments."""
