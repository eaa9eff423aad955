"""Figures, pages and tables of runs, and a first look at a world.

`content` holds what a report says and `figures` describes each figure once; `plots` draws them for
paper and `pages` for the web. Start at `pages.flight_page`.
"""
