package smsc

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/sms"
	"github.com/keyhop/keyhop/internal/node/durable"
)

const fileVersion = 1

// file is the stored form of the waiting messages.
type file struct {
	Version  int             `json:"version"`
	Messages []storedMessage `json:"messages"`
}

type storedMessage struct {
	Recipient   ident.IMSI      `json:"recipient"`
	Sender      ident.IMSI      `json:"sender,omitempty"`
	TPDU        []byte          `json:"tpdu"`
	Expires     time.Time       `json:"expires"`
	Reference   uint8           `json:"reference,omitempty"`
	DialledType sms.AddressType `json:"dialled_type,omitempty"`
	Dialled     string          `json:"dialled,omitempty"`
}

// spool writes the file off the loop. All changes that come during one write share the next.
type spool struct {
	path    string // empty in a simulation, which keeps nothing
	missing error  // why there is no file
	writing bool
	waiting []func(error)
}

// load gives the centre the messages of its file. The phones are tried once they have had time to come back.
func (c *Centre) load() error {
	if err := c.openSpool(); err != nil || c.spool.path == "" {
		return err
	}
	messages, err := readFile(c.spool.path)
	if err != nil {
		return fmt.Errorf("file: %s: %w", c.spool.path, err)
	}
	for _, m := range messages {
		b := c.add(m)
		c.env.Loop.Restart(&b.retry, firstRetry, b.deliver)
	}
	return nil
}

// openSpool locks the file. A node that has no state folder still starts, but takes no messages.
func (c *Centre) openSpool() error {
	switch {
	case c.cfg.File != "":
		if err := c.env.Locks.Hold(c.cfg.File); err != nil {
			return fmt.Errorf("file: %s: %w", c.cfg.File, err)
		}
		c.spool.path = c.cfg.File
	case c.cfg.StateName != "":
		store, err := c.env.State.Open(c.cfg.StateName)
		if err != nil {
			c.spool.missing = err
			c.env.Log.Warn("sms-file-failed", "file", c.cfg.StateName, "cause", "short messages will be refused unless sms.file is set: "+err.Error())
		} else if file, ok := store.(durable.File); ok {
			c.spool.path = string(file)
		}
	}
	return nil
}

func readFile(path string) (messages []*message, err error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var f file
	if err := json.Unmarshal(content, &f); f.Version > fileVersion {
		return nil, fmt.Errorf("it has version %d, and this Keyhop reads up to %d", f.Version, fileVersion)
	} else if err != nil || f.Version < 1 {
		return nil, errors.New("it is not a file of short messages")
	}
	for i, s := range f.Messages {
		tpdu, err := sms.DecodeDownlink(s.TPDU)
		if err != nil {
			return nil, fmt.Errorf("message %d: %w", i+1, err)
		}
		dialled := sms.Address{Type: s.DialledType, Value: s.Dialled}
		messages = append(messages, &message{recipient: s.Recipient, sender: s.Sender, tpdu: tpdu, expires: s.Expires, reference: s.Reference, dialled: dialled})
	}
	return messages, nil
}

func writeFile(path string, messages []*message) error {
	f := file{Version: fileVersion}
	for _, m := range messages {
		tpdu, err := m.tpdu.AppendBinary(nil)
		if err != nil {
			return err
		}
		f.Messages = append(f.Messages, storedMessage{m.recipient, m.sender, tpdu, m.expires.UTC(), m.reference, m.dialled.Type, m.dialled.Value})
	}
	content, err := json.Marshal(f)
	if err != nil {
		return err
	}
	return durable.Replace(path, content)
}

// save calls done when the file has what is stored now, or could not be written.
func (c *Centre) save(done func(error)) {
	if c.spool.path == "" {
		done(c.spool.missing)
		return
	}
	c.spool.waiting = append(c.spool.waiting, done)
	c.write()
}

func (c *Centre) write() {
	if c.spool.writing || len(c.spool.waiting) == 0 {
		return
	}
	served, path := c.spool.waiting, c.spool.path
	c.spool.waiting, c.spool.writing = nil, true
	messages := slices.Collect(c.messages) // What the file takes from a message never changes.
	var err error
	c.env.Loop.Offload(func() { err = writeFile(path, messages) }, func() {
		if err != nil {
			c.env.Log.Warn("sms-file-failed", "file", path, "cause", err.Error())
		}
		for _, done := range served {
			done(err)
		}
		c.spool.writing = false
		c.write()
	})
}
