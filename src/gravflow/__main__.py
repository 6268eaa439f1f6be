"""The entry point of `python -m gravflow`."""

from gravflow.cli import main

raise SystemExit(main())
