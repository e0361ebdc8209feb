package subscriber

import (
	"fmt"
	"strings"
)

// migrations has, for each version of the store's format, the statements that make it from the one
// before. A new store is made by all of them, so it is the same as an upgraded one. They are in SQLite's
// dialect, which inPostgres translates. To change the format, add an entry; never edit one that has been released.
var migrations = [...]string{
	1: `
CREATE TABLE subscribers (
	imsi TEXT PRIMARY KEY,
	algorithm TEXT NOT NULL,
	k BLOB NOT NULL,
	opc BLOB, -- or TOPc
	tuak_res_bits INTEGER NOT NULL,
	tuak_iterations INTEGER NOT NULL,
	amf INTEGER NOT NULL,
	sqn INTEGER NOT NULL CHECK (sqn >= 0), -- the last one issued
	apns TEXT NOT NULL,
	pdn_type TEXT NOT NULL,
	ipv4 TEXT NOT NULL,
	ipv6 TEXT NOT NULL,
	qci INTEGER NOT NULL,
	ambr_up INTEGER NOT NULL,
	ambr_down INTEGER NOT NULL,
	ipv6_prefix TEXT NOT NULL
) WITHOUT ROWID, STRICT;
CREATE INDEX by_ipv4 ON subscribers (ipv4) WHERE ipv4 != '';
CREATE INDEX by_ipv6 ON subscribers (ipv6_prefix) WHERE ipv6_prefix != '';
CREATE TABLE retired (
	cursor INTEGER PRIMARY KEY AUTOINCREMENT,
	imsi TEXT NOT NULL UNIQUE,
	sqn INTEGER NOT NULL
) STRICT;
CREATE TABLE serving (
	cursor INTEGER PRIMARY KEY AUTOINCREMENT,
	imsi TEXT NOT NULL,
	kind INTEGER NOT NULL,
	node TEXT NOT NULL,
	ended INTEGER NOT NULL,
	reason INTEGER NOT NULL,
	UNIQUE (imsi, kind, node)
) STRICT;`,
	2: `
ALTER TABLE subscribers ADD COLUMN msisdn TEXT NOT NULL DEFAULT '';
ALTER TABLE subscribers ADD COLUMN barring INTEGER NOT NULL DEFAULT 0;
CREATE UNIQUE INDEX by_msisdn ON subscribers (msisdn) WHERE msisdn != '';
ALTER TABLE serving ADD COLUMN outdated INTEGER NOT NULL DEFAULT 0;`,

	3: `
CREATE TABLE keepers (
	id INTEGER PRIMARY KEY AUTOINCREMENT,
	name TEXT NOT NULL UNIQUE,
	lineage INTEGER NOT NULL,
	epoch INTEGER NOT NULL,
	generation INTEGER NOT NULL,
	restarts INTEGER NOT NULL
) STRICT;
CREATE TABLE records (
	imsi TEXT NOT NULL,
	keeper INTEGER NOT NULL,
	data BLOB NOT NULL,
	secret BLOB,
	alias INTEGER NOT NULL,
	next_alias INTEGER NOT NULL,
	unbound INTEGER NOT NULL,
	PRIMARY KEY (imsi, keeper)
) WITHOUT ROWID, STRICT;
CREATE INDEX by_alias ON records (alias) WHERE alias != 0;
CREATE INDEX by_next_alias ON records (next_alias) WHERE next_alias != 0;
CREATE TABLE claims (
	cursor INTEGER PRIMARY KEY AUTOINCREMENT,
	keeper INTEGER NOT NULL, -- the one that has lost the record
	imsi TEXT NOT NULL
) STRICT;`,
}

const schemaVersion = len(migrations) - 1

// upgradeFrom returns the statements that bring a store up to date; version 0 is one with no tables.
// They run in one transaction, under the writers' lock: a process that is killed leaves the old
// version whole, and one that has waited for the lock must read the version again.
func upgradeFrom(version int) string { return strings.Join(migrations[version+1:], "") }

// inPostgres gives SQLite's tables PostgreSQL's types. Every INTEGER gets the 64 bits that it has in SQLite.
var inPostgres = strings.NewReplacer(
	"TEXT PRIMARY KEY", `TEXT COLLATE "C" PRIMARY KEY`,
	"INTEGER PRIMARY KEY AUTOINCREMENT", "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
	"INTEGER", "BIGINT",
	"BLOB", "BYTEA",
	" WITHOUT ROWID,", "",
	" STRICT", "",
).Replace

const (
	firstColumns = "imsi, algorithm, k, opc, tuak_res_bits, tuak_iterations, amf, sqn, apns, pdn_type, ipv4, ipv6, qci, ambr_up, ambr_down"
	columns      = firstColumns + ", msisdn, barring"
)

// selectSubscribers also serves a store that is opened to be read, and so keeps its version.
func (db *sqlDB) selectSubscribers() string {
	if db.version == 1 {
		return "SELECT " + firstColumns + ", '', 0 FROM subscribers "
	}
	return "SELECT " + columns + " FROM subscribers "
}

func checkSchemaVersion(version int) error {
	if version < 1 || version > schemaVersion {
		return fmt.Errorf("it has schema version %d, and this program knows only those up to %d; use a newer Keyhop", version, schemaVersion)
	}
	return nil
}
