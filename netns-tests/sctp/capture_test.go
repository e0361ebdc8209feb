//go:build netns

package sctp_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
)

// capture records a link until the returned function, which gives the file, is called.
func capture(t *testing.T, name string) (stop func() string) {
	link, err := net.InterfaceByName(name)
	must.Succeed(t, err)
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	must.Succeed(t, err)
	everything := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	must.Succeed(t, unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: link.Index}))
	must.Succeed(t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20))
	socket := os.NewFile(uintptr(fd), name)
	t.Cleanup(func() { socket.Close() })

	var file bytes.Buffer
	writer := pcapgo.NewWriter(&file)
	must.Succeed(t, writer.WriteFileHeader(1<<16, layers.LinkTypeEthernet))
	done := make(chan error, 1)
	go func() {
		var err error
		for buf := make([]byte, 1<<16); err == nil; {
			var n int
			if n, err = socket.Read(buf); err == nil {
				err = writer.WritePacket(gopacket.CaptureInfo{Timestamp: time.Now(), CaptureLength: n, Length: n}, buf[:n])
			}
		}
		done <- err
	}()
	return func() string {
		socket.Close()
		must.FailWith(t, <-done, os.ErrClosed)
		path := filepath.Join(t.ArtifactDir(), name+".pcap")
		must.Succeed(t, os.WriteFile(path, file.Bytes(), 0o644))
		return path
	}
}

func tshark(t *testing.T, path, filter string) string {
	return tsharktest.Show(t, path, filter, "-o", "sctp.checksum:CRC 32c", "-o", "sctp.tsn_analysis:FALSE")
}

// judge has tshark check every SCTP packet, and that each wanted display filter matches some.
func judge(t *testing.T, path string, wanted ...string) {
	count := func(filter string) int { return strings.Count(tshark(t, path, filter), "\n") }
	for _, filter := range wanted {
		if count(filter) == 0 {
			t.Errorf("no packet matches %s", filter)
		}
	}
	const bad = "!icmp && !icmpv6 && (_ws.malformed || sctp && (_ws.expert.severity >= error || !(sctp.checksum.status == 1)))"
	if n := count(bad); n > 0 {
		t.Errorf("%d packets are malformed or have a bad CRC32c (run with -artifacts to keep %s)", n, filepath.Base(path))
	}
	t.Logf("tshark read %d SCTP packets", count("sctp"))
}
