"""What every public function and its result are made of. The functions live beside their features.

A caller's arguments enter, and a result that shows itself leaves. Read `calls`, which says how a
function is declared, then `results`, then `arguments` and `limits`.
"""
