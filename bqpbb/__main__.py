import sys

from bqpbb.cli.main import main

sys.exit(main())
