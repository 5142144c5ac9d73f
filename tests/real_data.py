"""Where the public recordings are. They are not part of the project."""

import os
from pathlib import Path

REAL_DATA = Path(os.environ.get("CAPNO_DATA", Path(__file__).parents[2] / "shared" / "data"))
NO_REAL_DATA = "no real recordings: set CAPNO_DATA to their folder"
