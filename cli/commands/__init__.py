"""One file for each command, with `SUMMARY`, `configure` and `execute`.

Start at `plan`. `cli.app` lists them.
"""
