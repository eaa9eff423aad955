"""`python -m stitcher.cli`."""

import sys

from . import main

sys.exit(main())
