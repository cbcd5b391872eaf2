"""`make mutations`: do the tests notice deliberate faults in the evidence and the policies?

Each fault goes into a copy of the library. Name some words to try only the faults that hold them.
"""

import compileall
import py_compile
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from coverage import CoverageData

from benchmarks.faults import FAULTS, TESTS
from benchmarks.reporting import print_table
from tests.support.cluster import ROOT

FILES = [f"tests/{name}" for name in TESTS]


def _pytest(copy, *arguments):
    command = [sys.executable, "-B", "-m", "pytest", "-x", *arguments]
    ran = subprocess.run(command, cwd=copy, capture_output=True, text=True)
    assert ran.returncode in (0, 1), f"the tests could not run:\n{ran.stdout[-2000:]}"
    return ran


def _survey(copy):
    """With no fault: which tests run each line, and how long each takes."""
    watch = ["--cov=bellwether", "--cov-context=test", "--cov-report=", "--timeout=0"]
    ran = _pytest(copy, *watch, "--durations=0", "--durations-min=0", *FILES)
    assert ran.returncode == 0, f"the tests fail with no fault:\n{ran.stdout[-2000:]}"
    seconds = Counter()
    for time, test in re.findall(r"^([\d.]+)s call +([^[\n]+)", ran.stdout, re.M):
        seconds[test] += float(time)
    coverage = CoverageData(copy / ".coverage")
    coverage.read()
    return coverage, seconds


def _likely_tests(path, line, coverage, seconds):
    """Those that run this line, or else this file. Its own go first, and then the quickest."""
    by_line = coverage.contexts_by_lineno(str(path))
    contexts = {*by_line.get(line, ())} - {""} or {c for some in by_line.values() for c in some}
    words = {word[:6] for word in path.stem.split("_")}
    tests = {re.split(r"[\[|]", context)[0] for context in contexts - {""}}
    return sorted(tests, key=lambda t: (not any(word in t for word in words), seconds[t], t))


def _is_caught(copy, survey, file, right, wrong):
    path = copy / "bellwether" / file
    text = path.read_text()
    assert right in text, f"{file} no longer holds {right!r}"
    likely = _likely_tests(path, text[: text.index(right)].count("\n") + 1, *survey)
    path.write_text(text.replace(right, wrong, 1))
    is_caught = any(_pytest(copy, *tests).returncode for tests in (likely, FILES) if tests)
    path.write_text(text)
    return is_caught


def main(words):
    with tempfile.TemporaryDirectory() as folder:
        copy, rows = Path(folder, "copy").resolve(), []
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        by_hash = py_compile.PycInvalidationMode.CHECKED_HASH  # so that a fault is always seen
        compileall.compile_dir(copy / "bellwether", quiet=1, invalidation_mode=by_hash)
        survey = _survey(copy)
        for file, faults in FAULTS.items():
            for fault, *change in faults:
                if not words or any(word in f"{file} {fault}" for word in words):
                    is_caught = _is_caught(copy, survey, file, *change)
                    rows.append([file, fault, "caught" if is_caught else "MISSED"])
                    print(*rows[-1], sep=": ", file=sys.stderr, flush=True)
    print_table("Deliberate faults", ["File", "Fault", ""], rows)
    return any(row[-1] == "MISSED" for row in rows)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
