from dpdcore.cli.main import main

raise SystemExit(main())
