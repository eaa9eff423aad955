"""Many flights from one file: swept, flown on several workers, stored and summed up.

Start at `campaign`: a `sweep` becomes `jobs`, which `dispatch` hands to each `worker`, and the rows
go to `store` and `summary`.
"""
