"""What every public function and its result are made of.

A caller's arguments enter, and a result that shows itself leaves. Read `calls`, then `arguments`
and `results`.
"""
