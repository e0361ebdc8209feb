// Package control is how `keyhop ctl` reaches a daemon or a lab: one JSON
// request and one JSON response on a Unix socket that only its owner may use.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/config"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/cause"
)

const version = 1

// Request is one command.
type Request struct {
	Version int `json:"v"`
	// Node is the node of a lab that the command is for.
	Node    string   `json:"node,omitempty"`
	Command string   `json:"command"`
	Args    []string `json:"args,omitempty"`
	// Files travel beside the request. The server closes its copies when the handler returns.
	Files []*os.File `json:"-"`
}

type response struct {
	Version int             `json:"v"`
	Result  json.RawMessage `json:"result,omitempty"`
	Error   string          `json:"error,omitempty"`
	Usage   bool            `json:"usage,omitempty"`
	*cause.Cause
}

// Help is one entry in the answer to the command "help".
type Help struct {
	Command    string       `json:"command"`
	Help       string       `json:"help"`
	Parameters []config.Key `json:"parameters,omitempty"`
}

// ErrNotRunning means that nothing listens on the socket.
var ErrNotRunning = errors.New("not running")

// Call sends a request to the socket at path and waits for its result.
func Call(ctx context.Context, path string, r Request) (json.RawMessage, error) {
	conn, err := Dial(path)
	if err != nil {
		return nil, err
	}
	return Exchange(ctx, conn, r)
}

// Dial connects to a socket. A path that starts with @ is in the abstract
// namespace of the calling thread's network namespace.
func Dial(path string) (*net.UnixConn, error) {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ECONNREFUSED) {
		return nil, fmt.Errorf("%w: nothing listens on %s", ErrNotRunning, path)
	}
	return conn, err
}

// Exchange sends a request on a connection, waits for its result, and closes the connection.
func Exchange(ctx context.Context, conn *net.UnixConn, r Request) (json.RawMessage, error) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var answer response
	sendErr := send(conn, r) // a server that refuses us says why, then hangs up
	err := json.NewDecoder(io.LimitReader(conn, maxResponse)).Decode(&answer)
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil && sendErr != nil:
		return nil, sendErr
	case errors.Is(err, io.EOF):
		return nil, errors.New("the node stopped before it answered")
	case err != nil:
		return nil, fmt.Errorf("read the answer: %w", err)
	case answer.Usage:
		return nil, node.Usage(errors.New(answer.Error))
	case answer.Cause != nil:
		return nil, cause.Error(answer.Error, *answer.Cause)
	case answer.Error != "":
		return nil, errors.New(answer.Error)
	}
	return answer.Result, nil
}

func send(conn *net.UnixConn, r Request) error {
	r.Version = version
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	var fds []int
	var rights []byte
	for _, f := range r.Files {
		fds = append(fds, int(f.Fd()))
		rights = unix.UnixRights(fds...)
	}
	n, _, err := conn.WriteMsgUnix(data, rights, nil)
	if err == nil && n < len(data) {
		_, err = conn.Write(data[n:])
	}
	return err
}
