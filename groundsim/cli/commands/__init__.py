"""One module for each command, named after it, with a function called `command`.

Flags enter and a printed answer leaves. No command imports another, so read them in any order.
"""
