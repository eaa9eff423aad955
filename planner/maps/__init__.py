"""The distance to obstacles.

Start at `pages`, the sparse layout. `space` answers the proofs and searches, `field` has the
mathematics, and `updates` makes one map from another, with `new_pages`.
"""
