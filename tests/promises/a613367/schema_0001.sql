BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
CREATE TABLE arms (
	detection_id TEXT NOT NULL, 
	position INTEGER NOT NULL, 
	spec JSON NOT NULL, 
	physical_qubits JSON, 
	result TEXT NOT NULL, 
	PRIMARY KEY (detection_id, position), 
	FOREIGN KEY(detection_id) REFERENCES detections (id) ON DELETE CASCADE
);
INSERT INTO "arms" VALUES('14346c96ab5948c9b84aa6fd231f68be',0,'{"label":"werner","bell":"psi-","w":0.6,"kind":"depolarized_bell"}',NULL,'{"index":0,"label":"werner","kind":"depolarized_bell","verdict":"undecided","shots":72,"counts":{"XX":[2,3,3,0],"XY":[4,3,1,0],"XZ":[1,5,1,1],"YX":[2,2,3,1],"YY":[0,5,3,0],"YZ":[0,4,1,3],"ZX":[2,2,2,2],"ZY":[3,2,3,0],"ZZ":[1,3,4,0]},"estimate":{"quantity":"negativity","value":0.37431004819383745,"lower":0.0,"upper":0.5,"raw_value":null},"s_values":{},"decided_by":null,"physical_qubits":null,"readout_errors":null,"moved_by":null}');
INSERT INTO "arms" VALUES('14346c96ab5948c9b84aa6fd231f68be',1,'{"label":"bell","kind":"circuit","qasm":"OPENQASM 2.0;\ninclude \"qelib1.inc\";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n","qubits":[0,1]}',NULL,'{"index":1,"label":"bell","kind":"circuit","verdict":"undecided","shots":78,"counts":{"XX":[4,0,0,4],"XY":[1,1,2,4],"XZ":[1,2,4,1],"YX":[1,0,2,5],"YY":[0,7,1,0],"YZ":[0,1,7,0],"ZX":[0,1,4,3],"ZY":[3,0,4,1],"ZZ":[4,0,0,4],"schmidt_xx":[0,1,0,1],"schmidt_yy":[0,2,0,0],"schmidt_zz":[0,0,2,0]},"estimate":{"quantity":"negativity","value":0.5,"lower":0.0,"upper":0.5,"raw_value":null},"s_values":{},"decided_by":null,"physical_qubits":null,"readout_errors":null,"moved_by":null}');
CREATE TABLE counters (
	name TEXT NOT NULL, 
	value DOUBLE NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "counters" VALUES('queue_wait:0.1',1.0);
INSERT INTO "counters" VALUES('queue_wait:sum',1.70185565948486328125e-02);
INSERT INTO "counters" VALUES('round:1.0',1.0);
INSERT INTO "counters" VALUES('round:sum',5.70023059844970703125e-01);
INSERT INTO "counters" VALUES('shots',150.0);
INSERT INTO "counters" VALUES('round:0.1',1.0);
CREATE TABLE detections (
	number INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	name TEXT, 
	idempotency_key TEXT, 
	request_digest TEXT NOT NULL, 
	options JSON NOT NULL, 
	versions JSON NOT NULL, 
	status TEXT NOT NULL, 
	revision BIGINT NOT NULL, 
	shots BIGINT NOT NULL, 
	rounds INTEGER NOT NULL, 
	calibration_shots BIGINT NOT NULL, 
	executions BIGINT NOT NULL, 
	qpu_seconds DOUBLE NOT NULL, 
	tally JSON NOT NULL, 
	guaranteed BOOLEAN NOT NULL, 
	notes JSON NOT NULL, 
	error TEXT, 
	stop_reason TEXT, 
	waiting JSON, 
	retry JSON, 
	execution JSON, 
	cancel_requested BOOLEAN NOT NULL, 
	created_at DOUBLE NOT NULL, 
	ended_at DOUBLE, 
	due_at DOUBLE, 
	signals INTEGER NOT NULL, 
	lease_token BIGINT NOT NULL, 
	lease_expires_at DOUBLE, 
	crashes INTEGER NOT NULL, 
	PRIMARY KEY (number), 
	CONSTRAINT detections_id UNIQUE (id), 
	CONSTRAINT detections_idempotency_key UNIQUE (idempotency_key)
);
INSERT INTO "detections" VALUES(1,'14346c96ab5948c9b84aa6fd231f68be','short of shots','93a9d7c10c8c43e6b95a486cb08f9424','8600b572883b937d71d3c3f1e3a98a767e5ed5e01fb09f219c9f3e97bdd3b6a5','{"backend":"exact","policy":"complete","delta":0.05,"tolerance":0.01,"witnesses":[1,2,3,4,5,6],"stop_after":null,"max_shots":150,"max_rounds":10000,"round_cost":0.0,"round_shots":10000000000000,"round_measurements":1000000,"equal_shots":false,"mitigation":"none","calibration_shots":0,"symmetrize":false,"execution_mode":"session","seed":1,"epsilon":0.01,"warm_start":1,"threshold":0.0,"sigma":2.5}','{"bellwether":"0.1.0","numpy":"2.4.6","scipy":"1.17.1","qiskit":"2.6.3","qiskit-aer":"0.18.4","qiskit-ibm-runtime":"0.52.1","qiskit-experiments":"0.14.2"}','completed',6,150,2,0,150,0.0,'{"undecided":2,"entangled":0,"separable":0,"undetected":0}',1,'{"request":[],"policy":[]}',NULL,'max_shots',NULL,NULL,NULL,0,1.79773454134700155261e+09,1.79773454197001171118e+09,NULL,0,1,NULL,0);
CREATE TABLE rounds (
	detection_id TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	tag TEXT NOT NULL, 
	"plan" JSON NOT NULL, 
	counts JSON, 
	estimates JSON, 
	job_id TEXT, 
	submitted_at DOUBLE, 
	submissions INTEGER NOT NULL, 
	abandoned_jobs JSON NOT NULL, 
	failures INTEGER NOT NULL, 
	executions BIGINT, 
	qpu_seconds DOUBLE, 
	opened_at DOUBLE NOT NULL, 
	closed_at DOUBLE, 
	PRIMARY KEY (detection_id, number), 
	CONSTRAINT rounds_tag UNIQUE (tag), 
	FOREIGN KEY(detection_id) REFERENCES detections (id) ON DELETE CASCADE
);
INSERT INTO "rounds" VALUES('14346c96ab5948c9b84aa6fd231f68be',1,'bellwether-14346c96ab5948c9b84aa6fd231f68be-1-b1b9965d','{"state":[0,0,0,0,0,0,0,0,0,1,1,1,1,1,1,1,1,1],"setting":["XX","XY","XZ","YX","YY","YZ","ZX","ZY","ZZ","XX","XY","XZ","YX","YY","YZ","ZX","ZY","ZZ"],"shots":[8,8,8,8,8,8,8,8,8,8,8,8,8,8,8,8,8,8],"flip":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"schmidt_axes":[]}','[[2,3,3,0],[4,3,1,0],[1,5,1,1],[2,2,3,1],[0,5,3,0],[0,4,1,3],[2,2,2,2],[3,2,3,0],[1,3,4,0],[4,0,0,4],[1,1,2,4],[1,2,4,1],[1,0,2,5],[0,7,1,0],[0,1,7,0],[0,1,4,3],[3,0,4,1],[4,0,0,4]]','[[0,72,0.37431004819383745,0.0,0.5],[1,72,0.5,0.0,0.5]]',NULL,NULL,0,'[]',0,144,0.0,1.79773454138799905783e+09,1.79773454194800400736e+09);
INSERT INTO "rounds" VALUES('14346c96ab5948c9b84aa6fd231f68be',2,'bellwether-14346c96ab5948c9b84aa6fd231f68be-2-5b80721b','{"state":[1,1,1],"setting":["schmidt_xx","schmidt_yy","schmidt_zz"],"shots":[2,2,2],"flip":[0,0,0],"schmidt_axes":[[[0.2688676621194089,0.9535407039603929,-0.135905504513842],[-0.4802331514758544,0.7145325804889725,0.5087428738010382]],[[-0.9605229699977638,0.27591203346384335,0.035611429296257394],[0.8299654015752397,0.5578148726845237,2.623075579781671e-17]],[[0.07145491146953271,0.12096559709506464,0.9900815723698306],[-0.28378434137848485,0.42223898355282025,-0.8609185143535135]]]}','[[0,1,0,1],[0,2,0,0],[0,0,2,0]]','[[1,78,0.5,0.0,0.5]]',NULL,NULL,0,'[]',0,6,0.0,1.79773454195299291612e+09,1.79773454196301102642e+09);
CREATE INDEX detections_by_status ON detections (status, number);
CREATE INDEX detections_by_due_time ON detections (due_at);
CREATE INDEX rounds_by_submission ON rounds (submitted_at);
CREATE UNIQUE INDEX rounds_one_open ON rounds (detection_id) WHERE closed_at IS NULL;
COMMIT;
