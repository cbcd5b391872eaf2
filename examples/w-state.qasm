// The three-qubit W state. Each of its pairs has a negativity of 0.206.
OPENQASM 3;
include "stdgates.inc";
qubit[3] q;
ry(2 * arccos(1 / sqrt(3))) q[0];
ch q[0], q[1];
cx q[1], q[2];
cx q[0], q[1];
x q[0];
