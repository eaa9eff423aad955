"""Figures drawn with Matplotlib, as files for a paper.

Start at `files`.
"""
