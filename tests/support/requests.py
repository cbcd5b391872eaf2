"""Small requests that many tests use."""

BELL_QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'
DOUBLING_GATES = "gate g0 a { x a; }\n" + "".join(
    f"gate g{i + 1} a {{ g{i} a; g{i} a; }}\n" for i in range(40)
)
ALIAS_BOMB = (
    "a: &a [x, x, x, x]\n"
    + "".join(
        f"{b}: &{b} [{f'*{a}, ' * 9}]\n" for a, b in zip("abcdefghi", "bcdefghij", strict=True)
    )
    + "states: *j"
)


def werner_state(w, **more):
    return {"kind": "depolarized_bell", "bell": "psi-", "w": w, **more}


def circuit_state(qasm=BELL_QASM, **more):
    return {"kind": "circuit", "qasm": qasm, **more}


QUICK = {"states": [werner_state(0.9), werner_state(0.1)], "backend": "exact", "seed": 1}
AT_THE_LAB = {"states": [{"kind": "external"}], "backend": "external"}
ENDLESS = {
    "states": [{"kind": "statevector", "real": [1, 0, 0, 0]}],
    "backend": "aer",
    "tolerance": 0,
    "delta": 1e-9,
    "max_shots": 10**13,
}
ON_IBM = {
    "states": [werner_state(0.5), werner_state(0.2)],
    "backend": "ibm_small",
    "round_cost": 200,
}
