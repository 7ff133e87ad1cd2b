from sfgof.cli import main

raise SystemExit(main())
