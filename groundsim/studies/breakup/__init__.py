"""When an object broke up, from the element sets of its fragments.

Element sets enter, and a time with its uncertainty leaves. Read `command` and `event`, then
`paper`, then `robust`, which calls `search`, `meeting` and `revolutions`.
"""
