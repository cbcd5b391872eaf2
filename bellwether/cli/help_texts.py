"""What --help says of each command: its purpose, and then examples of its arguments."""

OPENING = "Which of these states are really entangled, and how good are they?"
SECTIONS: dict[str, dict[str, tuple[str, ...]]] = {
    "first steps": {
        "demo": ("judge four states on a simulator", "", "--backend fake_manila"),
        "examples": ("write the example files and notebooks into a folder", ""),
    },
    "judge states": {
        "detect": (
            "measure the states of circuits, matrices or requests",
            "examples/w-state.qasm --target w",
            "examples/w-state.qasm --qubits 0 2 --backend fake_manila --precision 0.05",
        ),
        "analyze": (
            "judge counts that you already have",
            "examples/counts.csv --preview",
            "examples/counts.csv --target psi-",
        ),
        "round": (
            "show what a bench or a runner should do, or take its counts",
            "3f2a --output sheet.csv",
            "3f2a --counts sheet.csv",
        ),
    },
    "survey a device": {
        "scan": (
            "check a Bell pair on every coupler",
            "fake_manila --min-fidelity 0.8 --name nightly --check",
        ),
        "ghz": ("find the largest GHZ state", "fake_manila", "fake_manila --mitigation readout"),
        "graph": ("find how many qubits one graph state connects", "fake_manila"),
        "health": ("show a device's stored scans, and its records", "fake_manila"),
        "history": ("show one coupler over the stored scans", "fake_manila 0 1"),
        "backends": ("list the backends, or describe one", "", "fake_manila"),
    },
    "stored detections": {
        "list": ("list detections, newest first", "--search nightly"),
        "show": ("show a detection as it stands", "3f2a --full"),
        "watch": ("follow a detection to its end; with no server, run it", "3f2a"),
        "resume": ("go on from an ended detection's counts", "3f2a --precision 0.01"),
        "cancel": ("stop a detection, and keep its counts", "3f2a"),
        "delete": ("remove an ended detection", "3f2a"),
        "compare": ("show which states got better or worse", "nightly --check", "3f2a 9c41"),
    },
    "publish": {
        "report": (
            "write a report: one HTML page, fit to print",
            "3f2a --output report.html",
            "examples/counts.csv --output figure.pdf",
        ),
        "export": ("write a detection with all its counts", "3f2a --output run.json"),
        "verify": ("derive every claim of an export again from its counts", "run.json"),
    },
    "run a service": {
        "serve": ("run the dashboard and the API", "--port 8000"),
        "worker": ("run a Celery worker", "--concurrency 4"),
        "migrate": ("bring the database to the current schema", ""),
        "runner": ("print the script that runs circuits in another SDK", "> runner.py"),
    },
}
COMMANDS = {name: texts for section in SECTIONS.values() for name, texts in section.items()}
EXIT_CODES = {
    0: "done; for a run, it completed (some states may be undecided)",
    1: "the detection or a self-test failed, it was cancelled, or an export did not verify",
    2: "a mistake in the command, a file or a setting",
    3: "the server or database is unreachable, busy, full or damaged, or refused the key",
    4: "with --check: a state is not proved entangled or above its threshold, or got worse",
    130: "interrupted; no shot is lost",
}
CLOSING = """\
For example, `bellwether demo`. Each command has its own --help.

Commands use the server at BELLWETHER_URL (with BELLWETHER_API_KEY). Where that is unset they run
by themselves, and keep their detections in your data folder.

exit codes:
""" + "\n".join(f"  {code:<4} {meaning}" for code, meaning in EXIT_CODES.items())


def overview() -> str:
    return "\n\n".join(
        "\n".join([f"{title}:", *(f"  {name:<10}{texts[0]}" for name, texts in section.items())])
        for title, section in SECTIONS.items()
    )
