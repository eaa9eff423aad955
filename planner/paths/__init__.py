"""Stage 1: a collision-free polyline, thinned to waypoints.

Start at `prepared_map`. `router` is the usual search, `long_route` that of large maps, and
`narrows` the complete one.
"""
