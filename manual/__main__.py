"""`python -m manual [FOLDER]` builds the site. It fails on any warning or broken link."""

import sys
from pathlib import Path

from manual.site import build

if __name__ == "__main__":  # the course's workers import this module too
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build/site")
    if problems := build(folder):
        sys.exit("\n".join(problems))
    print(f"The manual is ready. Open {folder / 'index.html'}.")
