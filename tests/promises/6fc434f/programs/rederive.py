"""Derives a detection's verdicts again from its JSON export, as `bellwether verify` does.

bellwether export ID --output run.json && python examples/rederive.py run.json
"""

import sys

import bellwether

verification = bellwether.verify(sys.argv[1])
for label, verdict in verification.verdicts.items():
    print(f"{label!r}: {verdict}")
if not verification:
    sys.exit(str(verification))
