"""What is sent to a board.

Flight's source, its locked libraries and a parameter table enter; a bundle and a systemd unit
leave. Read `bundle`, then `wheels` and `unit`.
"""
