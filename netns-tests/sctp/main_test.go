//go:build netns

// Package sctp_test judges transport/sctp against Linux's SCTP, against
// tshark, and across processes. It runs in a network namespace of its own.
package sctp_test

import (
	"os"
	"testing"

	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

func TestMain(m *testing.M) {
	if os.Getenv(peerVariable) != "" {
		runPeer()
		return
	}
	peertest.Main(m)
}
