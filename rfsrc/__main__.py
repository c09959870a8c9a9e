"""`python -m rfsrc`: the same as the `rfsrc` command."""

import sys

from rfsrc.cli import main

if __name__ == "__main__":
    sys.exit(main())
