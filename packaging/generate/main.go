// Command generate writes the files of a package that follow from the program itself: units,
// configuration files, manual pages and completions. scripts/package runs it.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"
)

// tree holds files by their path below the root.
type tree map[string]*bytes.Buffer

// file returns the file at a path, which is empty at first.
func (t tree) file(path string) *bytes.Buffer {
	if t[path] == nil {
		t[path] = new(bytes.Buffer)
	}
	return t[path]
}

func (t tree) write(root string) error {
	for name, content := range t {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, content.Bytes(), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func generate() (tree, error) {
	t := tree{}
	for _, add := range []func() error{t.addServices, t.addManuals, t.addCompletions} {
		if err := add(); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: generate ROOT")
		os.Exit(2)
	}
	t, err := generate()
	if err == nil {
		err = t.write(os.Args[1])
	}
	if err != nil {
		log.Fatal(err)
	}
}
