// Package config fills structs from YAML files and key=value words, over the
// defaults that they already hold.
//
// A field's yaml tag names its key and its help tag describes it. Every scalar
// is kept as the text that was written until the field's type says what it
// means, so "mnc: 01" and an unquoted IMSI keep their digits.
package config

import (
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"
)

// ReadFile parses a YAML file.
func ReadFile(path string) (*Value, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Decode fills what into points to. Mappings add to what is there; a list
// replaces the whole list.
func (v *Value) Decode(into any) error {
	return decode(v, reflect.ValueOf(into).Elem(), "")
}

// Set applies words such as "tac=7", "timers.t3412=1m", "cells.0.pci=2",
// "ciphering=eea2,eea0" or "cells=[{pci: 1}]" in order. The index just past a
// list's end adds an entry.
func Set(into any, words ...string) error {
	for _, word := range words {
		key, text, err := Split(word)
		if err != nil {
			return err
		}
		if err := set(reflect.ValueOf(into).Elem(), "", strings.Split(key, "."), text); err != nil {
			return err
		}
	}
	return nil
}

// Split cuts a key=value word in two.
func Split(word string) (key, value string, err error) {
	key, value, found := strings.Cut(word, "=")
	if key = strings.TrimSpace(key); !found || key == "" {
		return "", "", fmt.Errorf("%s is not of the form key=value", quote(word))
	}
	return key, value, nil
}
