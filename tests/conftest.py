import os

os.environ["STITCHER_CHECK_TYPES"] = "1"
