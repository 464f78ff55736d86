"""Install one extra's requirements beside an installed hmmtag, without compiling hmmtag again."""

import re
import subprocess
import sys
from importlib.metadata import requires

wanted = [line.partition(";")[0] for line in requires("hmmtag") or [] if re.search(f"extra == .{sys.argv[1]}.", line)]
sys.exit(subprocess.call([sys.executable, "-m", "pip", "install", "--quiet", *wanted]))
