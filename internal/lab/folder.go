package lab

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/daemon"
	"github.com/keyhop/keyhop/internal/lab/topology"
	"github.com/keyhop/keyhop/internal/node/durable"
)

// The files of a run.
const (
	CaptureFile  = "capture.pcapng"
	EventsFile   = "events.jsonl"
	ReportFile   = "report.json"
	HTMLFile     = "report.html"
	WiresharkDir = "wireshark"

	hintedFile   = "capture.pcapng.new"
	stateDir     = "state"
	defaultsDir  = stateDir + "/defaults" // takes the place of the user's state folder
	manifestFile = ".keyhop-files"
)

func logFile(n *topology.Node) string    { return n.Name + ".log" }
func keyFile(n *topology.Node) string    { return filepath.Join("keys", n.Name+".jsonl") }
func configFile(n *topology.Node) string { return filepath.Join("config", n.Name+".yaml") }

// stateFiles gives patterns for what the node itself writes in the state
// folder: the file it was told, and companions such as SQLite's log.
func stateFiles(n *topology.Node) (names []string) {
	for _, name := range daemon.Files(n.Settings) {
		extension := filepath.Ext(name)
		if filepath.IsLocal(name) && !strings.EqualFold(extension, ".csv") { // A ue only reads that.
			file := filepath.Join(stateDir, name)
			numbered := strings.TrimSuffix(file, extension) + "-[0-9]*" + extension
			names = append(names, file, file+"-*", file+durable.LockSuffix, numbered)
		}
	}
	return names
}

func (p *Plan) files() []string {
	names := []string{CaptureFile, hintedFile, EventsFile, ReportFile, HTMLFile, defaultsDir + "/*"}
	for name := range p.wiresharkFiles(nil) {
		names = append(names, filepath.Join(WiresharkDir, name))
	}
	for _, n := range p.Nodes {
		names = append(append(names, logFile(n), keyFile(n), configFile(n)), stateFiles(n)...)
	}
	slices.Sort(names)
	return names
}

// manifest lists the files that a run may write, which are all that the next may remove.
type manifest struct {
	Version int      `json:"version"`
	Files   []string `json:"files"`
}

// Folder is a run's output folder, locked against other runs.
type Folder struct {
	// Path is absolute.
	Path string
	root *os.Root
	lock *os.File
}

// OpenFolder makes or reuses a folder for a plan. It removes what an earlier
// run wrote there, and refuses to go on if anyone else's file is in the way.
func OpenFolder(path string, p *Plan) (*Folder, error) {
	f := new(Folder)
	if err := f.open(path, p.files()); err != nil {
		f.Close()
		return nil, fmt.Errorf("output folder %s: %w", path, err)
	}
	return f, nil
}

func (f *Folder) open(path string, files []string) (err error) {
	if f.Path, err = filepath.Abs(path); err != nil {
		return err
	}
	if err := os.MkdirAll(f.Path, 0o755); err != nil {
		return err
	}
	if f.root, err = os.OpenRoot(f.Path); err != nil {
		return err
	}
	if f.lock, err = f.root.Open("."); err != nil {
		return err
	}
	if errors.Is(unix.Flock(int(f.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return errors.New("another run or lab is using it; choose another with --out")
	}
	old, err := f.earlierFiles()
	if err != nil {
		return err
	}
	old = f.existing(old)
	for _, name := range f.existing(files) {
		if !slices.Contains(old, name) {
			return fmt.Errorf("%s is there already and is not from an earlier run; move it, or choose another folder with --out", name)
		}
	}
	for _, name := range old {
		if err := f.root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for _, name := range files {
		if err := f.root.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			return err
		}
	}
	return f.WriteJSON(manifestFile, manifest{1, files})
}

func (f *Folder) existing(patterns []string) (names []string) {
	for _, pattern := range patterns {
		if _, err := f.root.Lstat(pattern); err == nil {
			names = append(names, pattern)
		} else if strings.HasPrefix(pattern, stateDir+"/") {
			matches, _ := fs.Glob(f.root.FS(), pattern) // a bad pattern matches nothing
			names = append(names, matches...)
		}
	}
	return names
}

func (f *Folder) earlierFiles() ([]string, error) {
	file, err := f.root.Open(manifestFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	var m manifest
	if json.NewDecoder(io.LimitReader(file, 1<<20)).Decode(&m) != nil || m.Version != 1 {
		return nil, fmt.Errorf("%s is not a list of files that this release wrote; choose another folder with --out", manifestFile)
	}
	return m.Files, nil
}

// File modes: private is for whatever holds keys.
const (
	public  fs.FileMode = 0o644
	private fs.FileMode = 0o600
)

func (f *Folder) create(name string, mode fs.FileMode) (*os.File, error) {
	return f.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
}

// CreatePublic starts a file that holds no keys.
func (f *Folder) CreatePublic(name string) (*os.File, error) { return f.create(name, public) }

// WriteJSON writes a file that holds no keys.
func (f *Folder) WriteJSON(name string, v any) error {
	text, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return f.root.WriteFile(name, append(text, '\n'), public)
}

// Join returns the full path of one of the folder's files.
func (f *Folder) Join(name string) string { return filepath.Join(f.Path, name) }

// Close lets another run have the folder.
func (f *Folder) Close() {
	f.lock.Close()
	if f.root != nil {
		f.root.Close()
	}
}
