"""Four computers in step on a rough network: python -m benchmarks.cluster_playing [MINUTES]."""

import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import report
from tests.support.cluster.network import TOOLS, can_make_namespaces
from tests.support.cluster.trial import trial

if __name__ == "__main__":
    if not (all(map(shutil.which, TOOLS)) and can_make_namespaces()):
        sys.exit(f"This needs network namespaces, and so Linux and root, and {', '.join(TOOLS)}.")
    with tempfile.TemporaryDirectory() as folder:
        findings = trial(Path(folder), 60 * float(sys.argv[1] if sys.argv[1:] else 30))
    for finding in findings:
        report(*finding)
    sys.exit(not all(finding.reached for finding in findings if finding.reached is not None))
