BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
CREATE TABLE arms (
	detection_id TEXT NOT NULL, 
	position INTEGER NOT NULL, 
	spec JSON NOT NULL, 
	physical_qubits JSON, 
	result TEXT NOT NULL, 
	PRIMARY KEY (detection_id, position), 
	FOREIGN KEY(detection_id) REFERENCES detections (id) ON DELETE CASCADE
);
INSERT INTO "arms" VALUES('03db7528d2e64a2183c18c0e4cfcfc89',0,'{"label":"werner","bell":"psi-","w":0.6,"kind":"depolarized_bell"}',NULL,'{"index":0,"label":"werner","kind":"depolarized_bell","verdict":"undecided","meets":null,"p_value":0.9999999999999998,"shots":72,"counts":{"XX":[3,3,2,0],"XY":[1,1,2,4],"XZ":[2,4,1,1],"YX":[1,0,2,5],"YY":[0,3,2,3],"YZ":[2,1,2,3],"ZX":[2,3,2,1],"ZY":[1,2,3,2],"ZZ":[0,4,2,2]},"estimate":{"quantity":"negativity","value":0.1141133489522818,"lower":0.0,"upper":0.5,"confidence":0.9,"raw_value":null,"witness":null},"s_values":{},"decided_by":null,"physical_qubits":null,"logical_qubits":null,"readout_errors":null,"moved_by":null,"size":2,"draws":null,"target":null,"separable_limit":null}');
INSERT INTO "arms" VALUES('03db7528d2e64a2183c18c0e4cfcfc89',1,'{"label":"bell","kind":"circuit","qasm":"OPENQASM 2.0;\ninclude \"qelib1.inc\";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n","qubits":[0,1]}',NULL,'{"index":1,"label":"bell","kind":"circuit","verdict":"undecided","meets":null,"p_value":0.6046378991107991,"shots":78,"counts":{"XX":[4,0,0,4],"XY":[2,0,3,3],"XZ":[5,1,1,1],"YX":[3,3,2,0],"YY":[0,3,5,0],"YZ":[2,1,2,3],"ZX":[2,3,1,2],"ZY":[1,3,1,3],"ZZ":[4,0,0,4],"schmidt_xx":[0,0,2,0],"schmidt_yy":[0,2,0,0],"schmidt_zz":[0,2,0,0]},"estimate":{"quantity":"negativity","value":0.5,"lower":0.0,"upper":0.5,"confidence":0.9,"raw_value":null,"witness":null},"s_values":{},"decided_by":null,"physical_qubits":null,"logical_qubits":null,"readout_errors":null,"moved_by":null,"size":2,"draws":null,"target":null,"separable_limit":null}');
CREATE TABLE counters (
	name TEXT NOT NULL, 
	value DOUBLE NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "counters" VALUES('queue_wait:0.01',1.0);
INSERT INTO "counters" VALUES('queue_wait:sum',0.00800633430480957);
INSERT INTO "counters" VALUES('round:1.0',1.0);
INSERT INTO "counters" VALUES('round:sum',8.3399295806884765625e-01);
INSERT INTO "counters" VALUES('shots',150.0);
INSERT INTO "counters" VALUES('round:0.01',1.0);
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
INSERT INTO "detections" VALUES(1,'03db7528d2e64a2183c18c0e4cfcfc89','short of shots','ae40b5fb50b144e0984c86f1bb3051eb','bec19c4be5056de43eda906dc914c7d59b68b6bf9531baed38d3884ffbd2b3ac','{"backend":"exact","policy":"complete","rules":2,"backend_rules":2,"delta":0.05,"tolerance":0.01,"min_fidelity":null,"min_negativity":null,"precision":null,"sides":1,"witnesses":[1,2,3,4,5,6],"stop_after":null,"max_shots":150,"max_rounds":10000,"max_qpu_seconds":null,"round_cost":40.0,"setting_cost":0.0,"counting":"fixed","round_shots":10000000000000,"round_measurements":1000000,"equal_shots":false,"mitigation":"none","calibration_shots":0,"symmetrize":false,"execution_mode":"session","seed":6,"epsilon":0.01,"warm_start":1,"threshold":0.0,"sigma":2.5}','{"bellwether":"0.2.0","numpy":"2.4.6","scipy":"1.17.1","qiskit":"2.6.3","qiskit-aer":"0.18.4","qiskit-ibm-runtime":"0.52.1","qiskit-experiments":"0.14.2"}','completed',6,150,2,0,150,0.0,'{"undecided":2,"entangled":0,"separable":0,"undetected":0}',1,'{"request":[],"policy":[]}',NULL,'max_shots',NULL,NULL,NULL,0,1.79787280092199897767e+09,1.79787280178898286817e+09,NULL,0,1,NULL,0);
CREATE TABLE parts (
	detection_id TEXT NOT NULL, 
	position INTEGER NOT NULL, 
	content JSON NOT NULL, 
	PRIMARY KEY (detection_id, position), 
	FOREIGN KEY(detection_id) REFERENCES detections (id) ON DELETE CASCADE
);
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
INSERT INTO "rounds" VALUES('03db7528d2e64a2183c18c0e4cfcfc89',1,'bellwether-03db7528d2e64a2183c18c0e4cfcfc89-1-f9fd9e09','{"state":[0,0,0,0,0,0,0,0,0,1,1,1,1,1,1,1,1,1],"setting":["XX","XY","XZ","YX","YY","YZ","ZX","ZY","ZZ","XX","XY","XZ","YX","YY","YZ","ZX","ZY","ZZ"],"shots":[8,8,8,8,8,8,8,8,8,8,8,8,8,8,8,8,8,8],"flip":[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0],"schmidt_axes":[]}','[[3,3,2,0],[1,1,2,4],[2,4,1,1],[1,0,2,5],[0,3,2,3],[2,1,2,3],[2,3,2,1],[1,2,3,2],[0,4,2,2],[4,0,0,4],[2,0,3,3],[5,1,1,1],[3,3,2,0],[0,3,5,0],[2,1,2,3],[2,3,1,2],[1,3,1,3],[4,0,0,4]]','[[0,72,0.1141133489522818,0.0,0.5],[1,72,0.5,0.0,0.5]]',NULL,NULL,0,'[]',0,144,0.0,1.79787280094300055497e+09,1.79787280176898694042e+09);
INSERT INTO "rounds" VALUES('03db7528d2e64a2183c18c0e4cfcfc89',2,'bellwether-03db7528d2e64a2183c18c0e4cfcfc89-2-4bfee393','{"state":[1,1,1],"setting":["schmidt_xx","schmidt_yy","schmidt_zz"],"shots":[2,2,2],"flip":[0,0,0],"schmidt_axes":[[[0.7508401333677103,0.30539765514823825,-0.5856375725261469],[-0.8694814896135881,0.3780354302667806,0.3179483490794476]],[[-0.40097570474946054,0.9153512318496655,-0.03675059934170548],[0.39872611141445286,0.9170700562532339,1.308036272456498e-17]],[[0.5248405265650068,0.26242026328250434,0.8097394810021978],[-0.2915809103759118,0.12677430885909316,-0.9481080356782418]]]}','[[0,0,2,0],[0,2,0,0],[0,2,0,0]]','[[1,78,0.5,0.0,0.5]]',NULL,NULL,0,'[]',0,6,0.0,1.79787280177498149874e+09,1.79787280178298807141e+09);
CREATE INDEX detections_by_status ON detections (status, number);
CREATE INDEX detections_by_due_time ON detections (due_at);
CREATE INDEX rounds_by_submission ON rounds (submitted_at);
CREATE UNIQUE INDEX rounds_one_open ON rounds (detection_id) WHERE closed_at IS NULL;
COMMIT;
