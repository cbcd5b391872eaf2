// Entanglement swapping. Qubits 0 and 3 never meet, and are a Bell pair given the outcomes of 1 and 2.
OPENQASM 3.0;
include "stdgates.inc";
qubit[4] q;
bit[2] outcomes;

h q[{0, 3}];
cx q[{0, 3}], q[{1, 2}];

cx q[1], q[2];
h q[1];
outcomes = measure q[1:2];
