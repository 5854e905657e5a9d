"""`python -m lyapunov_iqc` is the same as `lyapunov-iqc`."""

import sys

from ._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
