"""Size limits on what users send. docs/reference/files.md lists them."""

BODY_BYTES = 32 * 2**20
EXPANDED_BYTES = 64 * 2**20  # all that is unpacked from one file, at any depth
EXPORT_BYTES = 512 * 2**20
NESTING_DEPTH = 32
DOCUMENT_VALUES = 3_000_000
YAML_VALUES = 500_000
ARRAY_VALUES = 2_000_000
COUNTS = 2_000_000  # that the layouts of one call pick
LAYOUT_CHARACTERS = 100_000
FILES = 5000
CIRCUITS = 5000
STATES = 20_000
PROJECTIONS = 5000
PHASES = 1100
LABEL_LENGTH = 200
SHOTS = 10**13
ROUNDS = 10**6
ROUND_MEASUREMENTS = 10**6

QASM_CHARACTERS = 500_000
DECLARED_BITS = 10_000
ACTIVE_QUBITS = 20
CLIFFORD_QUBITS = 500
SQUARED_QUBITS = 4_000_000  # summed over a request: a state's stabilisers take that many letters
TARGET_AMPLITUDES = 2**12
CIRCUIT_OPERATIONS = 20_000
REQUEST_OPERATIONS = 500_000

# Noise and mid-circuit measurement are simulated on density matrices, of 4^n entries.
DENSITY_MATRIX_QUBITS = 10
EXACT_MEASURED_BITS = 6
DEVICE_QUBITS = 2000
LINEAR_QUBITS = 10  # for an observable, or a target that is no stabiliser state
OBSERVABLE_TERMS = 5000
PAULI_TABLES = 4 * 4**LINEAR_QUBITS  # summed over a request: such a state's table has 4^n entries
PAULI_TABLE_OVERHEAD = 1000  # the work for even the smallest state, in such entries
SHOWN_CORRELATIONS = 16
