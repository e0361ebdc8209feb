package capture_test

import (
	"bytes"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/transport/capture"
)

var enb, mme = netip.MustParseAddrPort("127.0.0.2:40000"), netip.MustParseAddrPort("127.0.0.1:40001")

func record(name string, write func(*capture.Recorder)) *bytes.Buffer {
	file := new(bytes.Buffer)
	w, _ := capture.NewWriter(file, capture.RawIP(name))
	write(capture.NewRecorder(w, name))
	_ = w.Flush()
	return file
}

func Example() {
	var files [2]bytes.Buffer
	for i, name := range []string{"enb", "mme"} {
		w, _ := capture.NewWriter(&files[i], capture.RawIP(name))
		recorder := capture.NewRecorder(w, name)
		recorder.UDP(time.Unix(int64(1+i), 0), enb, mme, []byte("first"))
		recorder.UDP(time.Unix(int64(3+i), 0), mme, enb, []byte("second"))
		_ = w.Flush()
	}
	var merged bytes.Buffer
	_ = capture.Merge(&merged, &files[0], &files[1])

	r, _ := pcapgo.NewNgReader(&merged, pcapgo.DefaultNgReaderOptions)
	for packet, info, err := r.ReadPacketData(); err == nil; packet, info, err = r.ReadPacketData() {
		link, _ := r.Interface(info.InterfaceIndex)
		fmt.Printf("%d %s %s\n", info.Timestamp.Unix(), link.Name, packet[28:])
	}
	// Output:
	// 1 enb first
	// 2 mme first
	// 3 enb second
	// 4 mme second
}

func tshark(t *testing.T, file io.Reader, args string) string {
	t.Helper()
	return tsharktest.Run(t, file, strings.Fields("-r - -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -o sctp.checksum:CRC-32c "+args)...)
}

func TestWiresharkAcceptsMadeUpHeaders(t *testing.T) {
	file := record("enb", func(r *capture.Recorder) {
		now := time.Now()
		r.UDP(now, netip.MustParseAddrPort("[::]:40000"), mme, []byte("odd"))
		r.UDP(now, netip.MustParseAddrPort("[::1]:40000"), netip.MustParseAddrPort("[::1]:40001"), []byte("even"))
		r.SCTP(enb, mme).Message(now, 1, 0, make([]byte, 70_001))
		r.SCTP(enb, mme).Message(now, 1, 0, []byte("a new association"))
	})
	got := tshark(t, file, "-Y data&&!_ws.malformed&&!sctp.retransmission -T fields -E separator=, -e ip.checksum.status -e udp.checksum.status -e sctp.checksum.status -e data.len")
	for _, want := range []string{"1,1,,3\n", ",1,,4\n", "1,,1,70001\n", "1,,1,17\n"} {
		if !strings.Contains(got, want) {
			t.Errorf("tshark printed %q, which lacks %q", got, want)
		}
	}
}

func TestMergeTakesPcapOfAnotherLinkType(t *testing.T) {
	sample := shareddata.Read(t, "captures/nextepc-attach.pcap")
	var merged bytes.Buffer
	late := record("late", func(r *capture.Recorder) { r.UDP(time.Unix(1<<32-1, 0), enb, mme, []byte("x")) })
	must.Succeed(t, capture.Merge(&merged, late, bytes.NewReader(sample)))
	const fields = "-T fields -e frame.time_epoch -e frame.protocols"
	got, original := tshark(t, &merged, fields), tshark(t, bytes.NewReader(sample), fields)
	if !strings.Contains(original, "s1ap") || got != original+"4294967295.000000000\traw:ip:udp:data\n" {
		t.Errorf("got\n%s\nfrom\n%s", got, original)
	}
}

func TestMergeKeepsWhatCameBeforeACut(t *testing.T) {
	file := record("enb", func(r *capture.Recorder) {
		r.UDP(time.Unix(1, 0), enb, mme, []byte("whole"))
		r.UDP(time.Unix(2, 0), enb, mme, []byte("cut"))
	})
	file.Truncate(file.Len() - 5)
	var merged bytes.Buffer
	if err := capture.Merge(&merged, file); err == nil || !bytes.Contains(merged.Bytes(), []byte("whole")) {
		t.Errorf("%v: %q", err, &merged)
	}
}

func FuzzMerge(f *testing.F) {
	f.Add(record("enb", func(r *capture.Recorder) { r.UDP(time.Unix(1, 0), enb, mme, []byte("x")) }).Bytes())
	f.Add([]byte("\xd4\xc3\xb2\xa1\x02\x00\x04\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\x00\x00\x01\x00\x00\x00"))
	f.Fuzz(func(_ *testing.T, file []byte) { _ = capture.Merge(io.Discard, bytes.NewReader(file)) })
}
