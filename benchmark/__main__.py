from seizurebench.cli import main

raise SystemExit(main())
