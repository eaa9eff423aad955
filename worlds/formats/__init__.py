"""One reader for each file format, grouped by what the files hold, and the writers.

Start at `parsing`, which holds what the readers share. `worlds.loading` picks the reader.
"""
