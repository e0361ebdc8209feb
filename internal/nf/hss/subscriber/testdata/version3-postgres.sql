-- A store of schema version 3, which every later release must open. Never change this file.
CREATE SCHEMA IF NOT EXISTS keyhop;
SET search_path = keyhop;
CREATE TABLE version (version integer NOT NULL);
CREATE TABLE subscribers (
	imsi text COLLATE "C" PRIMARY KEY,
	algorithm text NOT NULL,
	k bytea NOT NULL,
	opc bytea, -- or TOPc
	tuak_res_bits integer NOT NULL,
	tuak_iterations integer NOT NULL,
	amf integer NOT NULL,
	sqn bigint NOT NULL CHECK (sqn >= 0), -- the last one issued
	apns text NOT NULL,
	pdn_type text NOT NULL,
	ipv4 text NOT NULL,
	ipv6 text NOT NULL,
	qci integer NOT NULL,
	ambr_up bigint NOT NULL,
	ambr_down bigint NOT NULL,
	ipv6_prefix text NOT NULL,
	msisdn text NOT NULL DEFAULT '',
	barring bigint NOT NULL DEFAULT 0
);
CREATE INDEX by_ipv4 ON subscribers (ipv4) WHERE ipv4 != '';
CREATE INDEX by_ipv6 ON subscribers (ipv6_prefix) WHERE ipv6_prefix != '';
CREATE UNIQUE INDEX by_msisdn ON subscribers (msisdn) WHERE msisdn != '';
CREATE TABLE retired (
	cursor bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	imsi text NOT NULL UNIQUE,
	sqn bigint NOT NULL
);
CREATE TABLE serving (
	cursor bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	imsi text NOT NULL,
	kind integer NOT NULL,
	node text NOT NULL,
	ended integer NOT NULL,
	reason integer NOT NULL,
	outdated bigint NOT NULL DEFAULT 0,
	UNIQUE (imsi, kind, node)
);
INSERT INTO version VALUES (2);
INSERT INTO retired VALUES(DEFAULT,'001010000000006',1248);
INSERT INTO serving VALUES(DEFAULT,'001010000000001',0,'old',1,0,0);
INSERT INTO serving VALUES(DEFAULT,'001010000000001',0,'new',0,0,3);
INSERT INTO subscribers VALUES('001010000000001','milenage','\x465B5CE8B199B49FAA5F0A2EE238A6BC','\xCD63CB71954A9F4E48A5994E37A02BAF',0,0,32768,0,'','ipv4v6','','',9,1000000000,1000000000,'','',0);
INSERT INTO subscribers VALUES('001010000000002','milenage','\x465B5CE8B199B49FAA5F0A2EE238A6BC','\xCD63CB71954A9F4E48A5994E37A02BAF',0,0,36865,281474976710655,'-2-3 ims *','ipv4v6','10.45.0.9','fd00:45:0:9::1',7,1500000,1000000000,'fd00:45:0:9::','491701234567',1);
INSERT INTO subscribers VALUES('001010000000003','tuak','\x465B5CE8B199B49FAA5F0A2EE238A6BC465B5CE8B199B49FAA5F0A2EE238A6BC','\x16121B9CF0B2F7A544F3FE8E49AC6E9C634214992442147FA2EE94B0B4391995',32,2,32768,0,'','ipv6','','',9,1000000000,1000000000,'','',0);
INSERT INTO subscribers VALUES('001010000000004','xor','\x465B5CE8B199B49FAA5F0A2EE238A6BC','\x',0,0,32768,0,'null','ipv4v6','','',9,1000000000,1000000000,'','',0);
INSERT INTO subscribers VALUES('123456','milenage','\x465B5CE8B199B49FAA5F0A2EE238A6BC','\xCD63CB71954A9F4E48A5994E37A02BAF',0,0,32768,0,'','ipv4v6','','',9,1000000000,1000000000,'','',0);

-- What version 3 adds.

CREATE TABLE keepers (
	id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	name TEXT NOT NULL UNIQUE,
	lineage BIGINT NOT NULL,
	epoch BIGINT NOT NULL,
	generation BIGINT NOT NULL,
	restarts BIGINT NOT NULL
);
CREATE TABLE records (
	imsi TEXT NOT NULL,
	keeper BIGINT NOT NULL,
	data BYTEA NOT NULL,
	secret BYTEA,
	alias BIGINT NOT NULL,
	next_alias BIGINT NOT NULL,
	unbound BIGINT NOT NULL,
	PRIMARY KEY (imsi, keeper)
);
CREATE INDEX by_alias ON records (alias) WHERE alias != 0;
CREATE INDEX by_next_alias ON records (next_alias) WHERE next_alias != 0;
CREATE TABLE claims (
	cursor BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	keeper BIGINT NOT NULL, -- the one that has lost the record
	imsi TEXT NOT NULL
);
INSERT INTO keepers (name, lineage, epoch, generation, restarts) VALUES ('mme 001/01-32769-1', 7, 9, 2, -1);
INSERT INTO records VALUES ('001010000000001', 1, 'one', 'key', 0, 0, 0);
UPDATE version SET version = 3;
