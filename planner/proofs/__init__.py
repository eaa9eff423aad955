"""Proofs that the limits and the clearance hold at all times.

Start at `chain.judge`, which applies `limits` and `clearance` to each piece.
"""
