import sys
from pathlib import Path

# As when an example is run as a script, so that it finds the file beside it.
sys.path.append(str(Path(__file__).parents[2] / "examples"))
