"""Runs one job under another environment's Python. The job comes on standard input, and its outcome goes to the output.

That environment has gravflow's dependencies. gravflow itself is loaded from where this file lies, and without the
packages beside it, so that the plan and its jobs are always of one version.
"""

import pickle
import signal
import sys
from contextlib import redirect_stdout
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path


def main() -> None:
    """Load gravflow from beside this file, and run the job on standard input."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    spec = spec_from_file_location("gravflow", Path(__file__).resolve().parents[1] / "__init__.py")
    assert spec and spec.loader
    sys.modules["gravflow"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["gravflow"])
    with redirect_stdout(sys.stderr):
        outcome = pickle.load(sys.stdin.buffer).run()
    sys.stdout.buffer.write(pickle.dumps(outcome))


if __name__ == "__main__":
    main()
