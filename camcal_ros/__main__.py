import sys

from camcal_ros.cli.main import main

sys.exit(main())
