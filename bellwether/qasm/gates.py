"""The gates that need no definition, under the names that the common exporters use."""

from functools import cache
from typing import NamedTuple

from bellwether.qasm.parser import parse
from bellwether.qasm.syntax import Definition


class Primitive(NamedTuple):
    """One of Qiskit's standard gates, or reset."""

    name: str
    parameter_count: int
    qubit_count: int


_SIGNATURES = {
    (1, 0): "global_phase",
    (0, 1): "id x y z h s sdg t tdg sx sxdg reset",
    (1, 1): "rx ry rz p",
    (2, 1): "r",
    (3, 1): "u",
    (0, 2): "cx cy cz ch cs csdg csx swap iswap dcx ecr",
    (1, 2): "cp crx cry crz rxx ryy rzz rzx",
    (2, 2): "xx_plus_yy xx_minus_yy",
    (4, 2): "cu",
    (0, 3): "ccx ccz cswap rccx",
    (0, 4): "rcccx c3sx",
}
_ALIASES = {
    "global_phase": "gphase",
    "id": "i",
    "sdg": "si",
    "tdg": "ti",
    "sx": "v",
    "sxdg": "vi",
    "p": "u1 phase phaseshift",
    "r": "prx u1q",
    "u": "u3",
    "cx": "cnot",
    "csx": "cv",
    "cp": "cu1 cphase cphaseshift",
    "rxx": "xx",
    "ryy": "yy",
    "rzz": "zz",
    "ccx": "ccnot",
    "rcccx": "rc3x",
    "c3sx": "c3sqrtx",
}
PRIMITIVES = {
    alias: Primitive(name, *signature)
    for signature, names in _SIGNATURES.items()
    for name in names.split()
    for alias in (name, *_ALIASES.get(name, "").split())
}

_COMPOSITES = """
gate u0(duration) a { id a; }
gate u2(phi, lam) a { u(pi/2, phi, lam) a; }
gate cu3(theta, phi, lam) a, b { cu(theta, phi, lam, 0) a, b; }
gate c3x a, b, c, d { ctrl(3) @ x a, b, c, d; }
gate c4x a, b, c, d, e { ctrl(4) @ x a, b, c, d, e; }
gate ZZ a, b { rzz(pi/2) a, b; }
gate cphaseshift00(t) a, b { x a; x b; cp(t) a, b; x a; x b; }
gate cphaseshift01(t) a, b { x a; cp(t) a, b; x a; }
gate cphaseshift10(t) a, b { x b; cp(t) a, b; x b; }
gate pswap(t) a, b { swap a, b; cx a, b; p(t) b; cx a, b; }
gate xy(t) a, b { rxx(-t/2) a, b; ryy(-t/2) a, b; }
gate gpi(phi) a { rz(-phi) a; x a; rz(phi) a; }
gate gpi2(phi) a { r(pi/2, phi) a; }
gate ms(f, g, t) a, b { rz(-f) a; rz(-g) b; rxx(t) a, b; rz(f) a; rz(g) b; }
"""


@cache
def composites() -> dict[str, Definition]:
    return {gate.name: gate for gate in parse(_COMPOSITES) if isinstance(gate, Definition)}
