"""`make providers`: false verdicts through vendors' real libraries, and through the runner.

The runner gets an environment of its own, with AQT's library, which cannot be installed beside us.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import closing
from importlib import import_module
from pathlib import Path

import bellwether
from benchmarks.reporting import print_table
from tests.support.cluster import ROOT, Cluster
from tests.support.ionq_mock import IonQMock

BOUNDARY = [
    {"kind": "depolarized_bell", "bell": "phi+", "w": 1 / 3},
    {"kind": "statevector", "real": [1, 0, 0, 0]},
]


def ionq_backend(url, name):
    """IONQ_API_URL must be the mock's too, since the client asks there for a device's width."""
    assert os.environ["IONQ_API_URL"] == url
    return import_module("qiskit_ionq").IonQProvider("no key", url).get_backend(name)


def _ddsim():
    return import_module("mqt.ddsim").DDSIMProvider().get_backend("qasm_simulator")


PROVIDERS = {
    "DDSIM": lambda _: {"backend": _ddsim()},
    "Q#": lambda _: {"backend": import_module("qdk.qiskit").QSharpBackend()},
    "IonQ's simulator": lambda url: {"backend": ionq_backend(url, "simulator")},
    "Cirq": lambda _: {"run": import_module("examples.cirq_device").run},
}


def false_verdicts(way, runs, delta=0.05, shots_each=6000, detect=bellwether.detect):
    """Among copies of the boundary states, each of which has the whole of this delta."""
    wrong, batch = 0, min(runs, 10)
    for _ in range(runs // batch):
        result = detect(
            (BOUNDARY * batch)[:batch],
            **way,
            policy="fidelity",
            target="phi+",
            delta=delta * batch,
            tolerance=0,
            max_shots=shots_each * batch,
            max_rounds=3,
            round_cost=shots_each * batch // 4,
        )
        assert result.status == "completed", result.error
        wrong += result.tally["entangled"]
    return wrong


def _through_the_runner(folder, python, runs):
    with closing(Cluster(folder, faults=False)) as cluster:
        cluster.start()
        script = Path(folder, "runner.py")
        script.write_bytes((ROOT / "bellwether/client/runner.py").read_bytes())
        command = [python, script, "serve", "aqt", "aqt_device:run", "--pause=0.1"]
        environment = os.environ | {"BELLWETHER_URL": cluster.url, "PYTHONPATH": ROOT / "examples"}
        with subprocess.Popen(command, cwd=folder, env=environment) as runner:
            try:
                print(cluster.client.ghz("runner:aqt", sizes=[4]))
                return false_verdicts({"backend": "runner:aqt"}, runs, detect=cluster.client.detect)
            finally:
                runner.terminate()


def _aqt_environment(folder):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    python = Path(folder, "bin/python")
    subprocess.run([python, "-m", "pip", "install", "-q", "qiskit-aqt-provider==2.0.1"], check=True)
    return python


def main(runs=20):
    """An argument may name the Python of an environment that has AQT's library already."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, closing(IonQMock()) as ionq:
        os.environ["IONQ_API_URL"] = ionq.url
        os.environ["BELLWETHER_DATABASE_URL"] = f"sqlite:///{folder}/own.db"
        python = sys.argv[1] if sys.argv[1:] else _aqt_environment(Path(folder, "aqt"))
        rows = [["AQT's offline device, by the runner", _through_the_runner(folder, python, runs)]]
        rows += [[name, false_verdicts(way(ionq.url), runs)] for name, way in PROVIDERS.items()]
    print_table(f"Boundary states called entangled, of {runs}", ["Provider", "Wrong"], rows)


if __name__ == "__main__":
    main()
