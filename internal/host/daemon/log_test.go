package daemon

import (
	"bytes"
	"io"
	"log/slog"
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/internal/node/event"
	"github.com/keyhop/keyhop/security"
)

func TestTheTextLogSaysWhatTheJSONLogDoes(t *testing.T) {
	type cell struct {
		PCI int `json:"pci"`
	}
	const want = ` WARN  seen ue=7 s1.text="a b" s1.cause=EOF s1.after=1.5s s1.from=127.0.0.1:1 s1.k=[redacted] s1.octets=01ff s1.ok=true` +
		` s1.loss=0.5 s1.none="" s1.nas.ksi=1 s1.cell.pci=3 s1.cells.pci=1,2` + "\n"
	for _, format := range []string{"text", "json"} {
		var out bytes.Buffer
		log, _ := NewLog(&out, format, toyKind.Defaults())
		log.With("ue", 7).WithGroup("s1").Warn("seen", "text", "a b", "cause", io.EOF, "after", 1500*time.Millisecond,
			"from", netip.MustParseAddrPort("127.0.0.1:1"), "k", security.K{}, "octets", []byte{1, 255}, "ok", true,
			"loss", 0.5, "none", nil, slog.Group("nas", "ksi", 1), "cell", cell{3}, "cells", []cell{{1}, {2}})
		got := out.String()
		if e, ok := event.Parse(out.Bytes()); ok {
			got = e.Line()
		}
		if got[len("2006-01-02 15:04:05.000"):] != want {
			t.Errorf("%s: got %q", format, got)
		}
	}
}
