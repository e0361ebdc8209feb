package subscriber

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const applicationID = 0x4b485350 // "KHSP"

// sqliteDB opens its file for each transaction, or run of them; sqlite_file.go says why.
type sqliteDB struct {
	sqlDB
	path string // absolute, but its links are followed anew each time
	want access

	// mu keeps the timer out of transactions.
	mu sync.Mutex
	// file is the one that was opened last. It is open if conn is not nil.
	file *storeFile
	// unguarded says that it is read without SQLite's locks.
	unguarded bool
	closed    bool
	// run counts the transactions since the store was last left alone for quietTime.
	run     int
	lastUse time.Time
	quiet   *time.Timer
	// scrubbed is when the log was last emptied.
	scrubbed time.Time

	left         progress
	replacements int64
}

// progress is how far a store's histories have come. Within one store it never goes back.
type progress struct {
	retired, serving Cursor
	// newest is the IMSI of the registration at serving, unless that has been deleted.
	newest string
}

func openFile(path string, want access) (*Store, error) {
	db := &sqliteDB{sqlDB: sqlDB{prepare: prepareOnce, statements: map[string]statement{}}, want: want}
	var err error
	db.path, err = absolute(path)
	if err == nil && want == toCreate {
		err = createEmpty(path)
	}
	if err == nil {
		err = db.connect()
	}
	if err != nil {
		return nil, fmt.Errorf("subscriber store %s: %w", path, explain(err, want))
	}
	db.want = min(want, toWrite) // a store that is deleted later is not made again
	db.release()
	return &Store{db: db, name: path}, nil
}

// absolute does not clean the path, as filepath.Abs would: .. after a link leads elsewhere.
func absolute(path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	folder, err := os.Getwd()
	return folder + string(filepath.Separator) + path, err
}

func prepareOnce(ctx context.Context, conn *sql.Conn, query string) (statement, error) {
	return conn.PrepareContext(ctx, query)
}

// createEmpty is needed because SQLite would follow the umask. Its -wal and -shm files copy this mode.
func createEmpty(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return f.Close()
}

var errNotOurs = errors.New("the file is not a Keyhop store; to load a CSV file, use keyhop sub import")

func explain(err error, want access) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok && pathErr.Op != "chmod" {
		err = pathErr.Err
	}
	switch {
	case sqliteCode(err) == sqlite3.SQLITE_NOTADB:
		return errNotOurs
	case errors.Is(err, fs.ErrNotExist) && want != toCreate:
		return fmt.Errorf("%w; %w", err, ErrNoStore)
	}
	return err
}

func (db *sqliteDB) transact(write bool, f func() error) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.closed {
		return sql.ErrConnDone
	}
	if time.Since(db.lastUse) > quietTime {
		db.run = 0
	}
	if db.conn != nil && !db.file.isAt(db.path) {
		db.release()
	}
	if db.conn == nil {
		if err := db.connect(); err != nil {
			return fmt.Errorf("%s: %w", db.path, explain(err, db.want))
		}
	}
	defer db.rest()

	begin := "BEGIN"
	if write {
		begin = "BEGIN IMMEDIATE"
	}
	err := db.exec(begin)
	if sqliteCode(err) == sqlite3.SQLITE_BUSY {
		return fmt.Errorf("another process has held the store for %v: %w", lockWait, err)
	} else if err != nil {
		return err
	}
	switch err = db.commit(f); {
	case db.unguarded && !db.file.unchanged():
		return errors.New("another process wrote to the store while it was read; try again")
	case write && err == nil && !db.file.isAt(db.path):
		return errors.New("the store was replaced or deleted while it was written; try again")
	}
	return err
}

// rest closes the file after a transaction, or under load after the last of them.
func (db *sqliteDB) rest() {
	db.run++
	if db.erased && time.Since(db.scrubbed) > scrubInterval {
		db.scrub()
	}
	switch {
	case db.run < busyAfter:
		db.release()
	case db.quiet == nil:
		db.quiet = time.AfterFunc(quietTime, db.releaseLater)
	default:
		db.quiet.Reset(quietTime)
	}
	db.lastUse = time.Now()
}

// scrub empties the log, which has the pages as they were before keys were erased. It waits
// for no reader: the next transaction tries again, and the last process to close the file deletes the log.
func (db *sqliteDB) scrub() {
	var busy, pages, moved int
	_ = db.exec("PRAGMA busy_timeout = 0")
	err := db.queryRow("PRAGMA wal_checkpoint(TRUNCATE)", nil, &busy, &pages, &moved)
	_ = db.exec(fmt.Sprint("PRAGMA busy_timeout = ", lockWait.Milliseconds()))
	db.erased, db.scrubbed = err != nil || busy != 0, time.Now()
}

func (db *sqliteDB) releaseLater() {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.release()
}

func (db *sqliteDB) close() error {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.quiet != nil {
		db.quiet.Stop()
	}
	db.closed = true
	db.release()
	return nil
}

func (db *sqliteDB) edition() (int64, error) { return 1 + db.replacements, nil }

// connect opens whatever file has the store's name now.
func (db *sqliteDB) connect() error {
	file, err := findFile(db.path)
	if err != nil {
		return err
	}
	unwritable := file.checkWritable()
	if unwritable != nil && db.want != toRead {
		return unwritable
	}
	if err := file.awaitOwnLog(); err != nil {
		return err
	}
	// FULL keeps an SQN across a power cut too; secure_delete wipes removed keys; and a statement's
	// journal, which has pages with keys, would otherwise spill into a temporary file.
	options := fmt.Sprintf("mode=rw&_pragma=busy_timeout(%d)&_pragma=synchronous(FULL)&_pragma=secure_delete(ON)&_pragma=temp_store(MEMORY)", lockWait.Milliseconds())
	if unwritable != nil {
		options, db.unguarded = readOnlyOptions(file)
	}
	_, _ = sqlite.Fdatasync(true) // as durable as fsync, which is used where it is missing
	if db.pool, err = sql.Open("sqlite", (&url.URL{Scheme: "file", Path: file.path, RawQuery: options}).String()); err != nil {
		return err
	}
	if db.conn, err = db.pool.Conn(context.Background()); err == nil {
		err = db.setUp(file, unwritable == nil)
	}
	if err != nil {
		db.hangUp(file)
		return err
	}
	if db.file != nil && (!os.SameFile(file.info, db.file.info) || !db.continues(db.left)) {
		db.replacements++
	}
	db.file = file
	return nil
}

// readOnlyOptions says how to read a file beside which SQLite cannot make its log and index.
func readOnlyOptions(file *storeFile) (options string, unguarded bool) {
	switch {
	case !file.has("-wal"):
		return "mode=ro&immutable=1", true
	case !file.has("-shm"): // the index is built in memory
		return "mode=ro&vfs=unix-none&_pragma=locking_mode(EXCLUSIVE)", true
	}
	return fmt.Sprintf("mode=ro&_pragma=busy_timeout(%d)", lockWait.Milliseconds()), false
}

// setUp changes nothing in a file that is a newer version's, or another program's.
func (db *sqliteDB) setUp(file *storeFile, writable bool) error {
	err := db.readVersion()
	switch {
	case err != nil:
		return err
	case db.version == 0 && db.want != toCreate:
		return fmt.Errorf("the file is empty; %w", ErrNoStore)
	case !writable:
		return nil
	}
	if err := file.makePrivate(); err != nil {
		return err
	}
	if err := db.useWAL(); err != nil {
		return err
	}
	if db.version < schemaVersion && db.want != toRead {
		err = db.upgrade()
	} else {
		err = db.readVersion() // a file that had no log gets one when it is read
	}
	if err != nil {
		return err
	}
	return file.markLog()
}

// upgrade makes the tables, or brings them up to date.
func (db *sqliteDB) upgrade() error {
	if err := db.exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	return db.commit(func() error {
		if err := db.readVersion(); err != nil || db.version == schemaVersion { // another process was first
			return err
		}
		_, err := db.conn.ExecContext(context.Background(),
			fmt.Sprintf("%s PRAGMA application_id = %d; PRAGMA user_version = %d", upgradeFrom(db.version), applicationID, schemaVersion))
		db.version = schemaVersion
		return err
	})
}

// release closes the file. If no other process has it open, it is then whole without its log.
func (db *sqliteDB) release() {
	if db.conn == nil {
		return
	}
	if db.erased {
		db.scrub()
	}
	if left, err := db.progress(); err == nil {
		db.left = left
	}
	if db.file.log != nil && !db.file.isAt(db.file.path) {
		_ = db.exec("PRAGMA wal_checkpoint") // it may live on under another name
		db.file.removeLog()
	}
	db.hangUp(db.file)
}

func (db *sqliteDB) hangUp(file *storeFile) {
	_ = db.sqlDB.close() // what was committed is on disk
	if file.log != nil {
		file.log.Close()
	}
}

func (db *sqliteDB) progress() (p progress, err error) {
	const last = "(SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = ?)"
	if err := db.queryRow("SELECT "+last+", "+last, []any{"retired", "serving"}, &p.retired, &p.serving); err != nil {
		return p, err
	}
	p.newest, err = db.registeredAt(p.serving)
	return p, err
}

func (db *sqliteDB) registeredAt(place Cursor) (imsi string, err error) {
	err = db.queryRow("SELECT imsi FROM serving WHERE cursor = ?", []any{int64(place)}, &imsi)
	return imsi, err
}

// continues reports whether the file is the store as this process left it, and not one
// that was copied over it or made with its inode.
func (db *sqliteDB) continues(left progress) bool {
	now, err := db.progress()
	if err != nil {
		return true // the transaction will fail too
	}
	imsi, _ := db.registeredAt(left.serving)
	return now.retired >= left.retired && now.serving >= left.serving && (imsi == "" || imsi == left.newest)
}

func (db *sqliteDB) readVersion() error {
	var id, tables int
	err := db.queryRow("SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version",
		nil, &id, &db.version, &tables)
	switch {
	case err != nil:
		return err
	case id == 0 && tables == 0:
		db.version = 0
		return nil
	case id != applicationID:
		return errNotOurs
	}
	return checkSchemaVersion(db.version)
}

// useWAL lets readers work beside a writer. SQLite does not wait for this lock itself.
func (db *sqliteDB) useWAL() error {
	for deadline := time.Now().Add(lockWait); ; time.Sleep(retryWait) {
		if err := db.exec("PRAGMA journal_mode = WAL"); sqliteCode(err) != sqlite3.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return sqlite3.SQLITE_OK
}
