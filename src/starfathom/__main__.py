"""`python -m starfathom` is the same as `starfathom`."""

from starfathom.cli import main

raise SystemExit(main())
