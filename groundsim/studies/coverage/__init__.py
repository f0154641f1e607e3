"""What a ring of observers can see (Suzuki, section 2.1).

A ring enters, and maps of brightness leave. Read `command`, then `model`.
"""
