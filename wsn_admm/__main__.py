"""`python -m wsn_admm` is `wsn-admm`."""

import sys

from wsn_admm.cli.main import main

sys.exit(main())
