import sys
from pathlib import Path

# `python -m` puts the working folder first, where a random.py would shadow Python's own.
if sys.path[0] == str(Path.cwd()) and Path.cwd() != Path(__file__).resolve().parent.parent:
    del sys.path[0]

from dpdcore.cli.main import main

raise SystemExit(main())
