"""python -m spps_sym is the spps-sym command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
