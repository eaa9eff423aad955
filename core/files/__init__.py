"""Users' files: atomic writes, versioned archives and tables of text.

Start at `user_files`.
"""
