"""Run the `sfgof` command as `python -m sfgof`."""

from sfgof.cli import main

raise SystemExit(main())
