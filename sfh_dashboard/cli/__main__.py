"""`python -m sfh_dashboard.cli` is `sfh`."""

from sfh_dashboard.cli.entry import main

main()
