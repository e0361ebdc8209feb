package subscriber

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// ownSchema is where the tables go, unless the URL or the role says otherwise.
const ownSchema = "keyhop"

// postgresDB connects again whenever it has lost its server. It keeps nothing in
// the session, which a pooler may give to another client between transactions.
type postgresDB struct {
	sqlDB
	// settings is statements that follow each BEGIN.
	settings string
	lock     string
	// writing, if set, is what a write begins with in place of the lock.
	writing string
	// upgrades is false for a store that is only read.
	upgrades bool
}

// lockWriters is one lock for all writers, as in SQLite: a batch cannot deadlock
// with another, and cursors rise in the order of their commits.
const lockWriters = "SELECT pg_advisory_xact_lock(?)"

// rowWriter begins a write that locks only its own rows.
var rowWriter = fmt.Sprint("SET LOCAL idle_in_transaction_session_timeout = ", rowIdleWait.Milliseconds())

func openPostgres(location string, want access) (*Store, error) {
	cfg, err := parseURL(location)
	if err != nil {
		return nil, fmt.Errorf("subscriber store: %w", err)
	}
	db := &postgresDB{sqlDB: sqlDB{prepare: sendEachTime, statements: map[string]statement{}, wait: statementWait}, lock: lockWriters}
	given := options(cfg.RuntimeParams)
	for setting, value := range map[string]string{
		"lock_timeout": strconv.FormatInt(lockWait.Milliseconds(), 10),
		// A process that is cut off in a transaction must not keep the others out.
		"idle_in_transaction_session_timeout": strconv.FormatInt(idleWait.Milliseconds(), 10),
		"synchronous_commit":                  "on", // an SQN must be on disk before it is used
	} {
		db.settings += setLocal(setting, cmp.Or(given.take(setting), value))
	}
	searchPath := given.take("search_path")
	cfg.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // which names no statement on the server
	db.pool = stdlib.OpenDB(*cfg)
	db.pool.SetMaxIdleConns(0) // so that disconnect really does
	name := fmt.Sprintf("postgres://%s@%s:%d/%s", cfg.User, cfg.Host, cfg.Port, cfg.Database)
	err = db.transact(want == toCreate, func() error { return db.setUp(searchPath, want) })
	db.upgrades = want != toRead
	if err == nil && db.upgrades && db.version < schemaVersion {
		err = db.attempt(true, db.upgrade)
	}
	if err != nil {
		db.close()
		return nil, fmt.Errorf("subscriber store %s: %w", name, err)
	}
	return &Store{db: db, name: name}, nil
}

func quote(name string) string { return pgx.Identifier{name}.Sanitize() }

func setLocal(setting, value string) string { return "; SET LOCAL " + setting + " = " + quote(value) }

// unprepared is a statement whose text goes with each use.
type unprepared struct {
	conn *sql.Conn
	text string
}

// sendEachTime also numbers the placeholders. SQLite takes $1 and $2 too, but slowly.
func sendEachTime(_ context.Context, conn *sql.Conn, query string) (statement, error) {
	for i := 1; strings.Contains(query, "?"); i++ {
		query = strings.Replace(query, "?", fmt.Sprint("$", i), 1)
	}
	return unprepared{conn, query}, nil
}

func (u unprepared) ExecContext(ctx context.Context, args ...any) (sql.Result, error) {
	return u.conn.ExecContext(ctx, u.text, args...)
}

func (u unprepared) QueryContext(ctx context.Context, args ...any) (*sql.Rows, error) {
	return u.conn.QueryContext(ctx, u.text, args...)
}

func (unprepared) Close() error { return nil }

// script runs statements whose text holds names, in which ? is no placeholder.
func (db *postgresDB) script(text string) error {
	ctx, cancel := db.context()
	defer cancel()
	_, err := db.conn.ExecContext(ctx, text)
	return err
}

// edition is the table's object identifier, which one that is dropped and made again, as by pg_restore, does not keep.
func (db *postgresDB) edition() (oid int64, err error) {
	err = db.queryRow("SELECT 'subscribers'::regclass::oid::bigint", nil, &oid)
	return oid, err
}

// setUp finds the store's schema, or makes the store, and has every later transaction use that schema alone.
func (db *postgresDB) setUp(searchPath string, want access) error {
	s, err := db.chooseSchema(searchPath)
	if err != nil {
		return err
	}
	enter := setLocal("search_path", s.name)
	db.settings += enter
	switch {
	case s.hasStore:
		return cmp.Or(db.script(enter), db.readVersion())
	case want != toCreate:
		return fmt.Errorf("the database holds no Keyhop store that this role can read; %w", ErrNoStore)
	case !s.exists:
		if err := db.script("CREATE SCHEMA " + quote(s.name)); err != nil {
			return fmt.Errorf("%w; have it made with CREATE SCHEMA %s AUTHORIZATION for this role, or name another with ?search_path=", err, s.name)
		}
	}
	db.version = schemaVersion
	return db.script(fmt.Sprintf("%s; CREATE TABLE version (version integer NOT NULL); %s INSERT INTO version VALUES (%d)",
		enter, inPostgres(upgradeFrom(0)), schemaVersion))
}

func (db *postgresDB) readVersion() error {
	if err := db.queryRow("SELECT version FROM version", nil, &db.version); err != nil {
		return err
	}
	return checkSchemaVersion(db.version)
}

// extendGrants gives each role the rights to the tables of records that it has to the registrations.
const extendGrants = `DO $$ DECLARE g record; BEGIN
	FOR g IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = 'serving'::regclass LOOP
		EXECUTE format('GRANT %s ON keepers, records, claims TO %s', g.privilege_type,
			CASE WHEN g.grantee = 0 THEN 'PUBLIC' ELSE g.grantee::regrole::text END);
	END LOOP;
END $$;`

// upgrade brings the tables up to date, unless another process has.
func (db *postgresDB) upgrade() error {
	if err := db.readVersion(); err != nil || db.version == schemaVersion {
		return err
	}
	if err := db.script(fmt.Sprintf("%s %s UPDATE version SET version = %d", inPostgres(upgradeFrom(db.version)), extendGrants, schemaVersion)); err != nil {
		return fmt.Errorf("it could not be brought from schema version %d to %d, which takes the role that owns its tables: %w", db.version, schemaVersion, err)
	}
	db.version = schemaVersion
	return nil
}

// pgSchema is a schema that could be the store's.
type pgSchema struct {
	name                       string
	exists, hasStore, writable bool
}

// listSchemas gives those that the role can use: Keyhop's own and then the search path, or with
// a true argument the search path alone. A role that can make no schema may also use those that it owns.
const listSchemas = `
SELECT nspname, has_schema_privilege(n.oid, 'CREATE'),
	(SELECT count(*) FROM pg_class WHERE relnamespace = n.oid AND relname IN ('version', 'subscribers', 'retired', 'serving')) = 4
FROM pg_namespace n, array_position(current_schemas(false), nspname) AS place
WHERE has_schema_privilege(n.oid, 'USAGE') AND (place IS NOT NULL OR NOT ? AND (nspname = '` + ownSchema + `'
	OR pg_get_userbyid(nspowner) = current_user AND NOT has_database_privilege(current_database(), 'CREATE')))
ORDER BY nspname = '` + ownSchema + `' AND place IS NULL DESC, place, nspname`

// chooseSchema prefers one that has a store. It puts no new store in public unless the URL says so.
func (db *postgresDB) chooseSchema(searchPath string) (pgSchema, error) {
	named := searchPath != ""
	if named {
		if err := db.exec("SELECT set_config('search_path', ?, true)", searchPath); err != nil {
			return pgSchema{}, err
		}
	}
	var schemas []pgSchema
	err := db.query(listSchemas, []any{named}, func(rows *sql.Rows) error {
		s := pgSchema{exists: true}
		err := rows.Scan(&s.name, &s.writable, &s.hasStore)
		schemas = append(schemas, s)
		return err
	})
	if err != nil {
		return pgSchema{}, err
	}
	if i := slices.IndexFunc(schemas, func(s pgSchema) bool { return s.hasStore }); i >= 0 {
		return schemas[i], nil
	}
	first, _, _ := strings.Cut(searchPath, ",")
	first = cmp.Or(strings.ToLower(strings.TrimSpace(first)), ownSchema)
	if i := slices.IndexFunc(schemas, func(s pgSchema) bool { return s.writable && (s.name != "public" || first == s.name) }); i >= 0 {
		return schemas[i], nil
	}
	return pgSchema{name: first}, nil
}

// transact fails if an older dump has been restored under a running process, but upgrades it for the next transaction.
func (db *postgresDB) transact(write bool, f func() error) error {
	const undefinedColumn, undefinedTable = "42703", "42P01"
	err := db.attempt(write, f)
	if e, ok := errors.AsType[*pgconn.PgError](err); ok && db.upgrades && (e.Code == undefinedColumn || e.Code == undefinedTable) {
		db.writing = ""
		return cmp.Or(db.attempt(true, db.upgrade), err)
	}
	return err
}

func (db *postgresDB) attempt(write bool, f func() error) error {
	used := db.conn != nil
	err := db.begin(write)
	if err != nil && used && !errors.Is(err, context.DeadlineExceeded) { // the server may have restarted since
		err = db.begin(write)
	}
	if err != nil {
		return err
	}
	return db.commit(func() error {
		switch {
		case db.writing != "":
			err = db.script(db.writing)
		case write:
			err = db.exec(db.lock, applicationID)
		}
		if err != nil {
			return err
		}
		return f()
	})
}

func (db *postgresDB) begin(write bool) (err error) {
	if db.conn == nil {
		ctx, cancel := db.context()
		defer cancel()
		if db.conn, err = db.pool.Conn(ctx); err != nil {
			return err
		}
	}
	// A writer must see what was committed while it waited for the lock.
	level := "REPEATABLE READ READ ONLY"
	if write {
		level = "READ COMMITTED"
	}
	if err = db.script("BEGIN ISOLATION LEVEL " + level + db.settings); err != nil {
		db.disconnect()
	}
	return err
}
