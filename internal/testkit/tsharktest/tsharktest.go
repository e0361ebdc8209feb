// Package tsharktest lets tests ask Wireshark.
package tsharktest

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// Run returns tshark's output. It skips the test where tshark is absent, unless CI=true.
func Run(t testing.TB, input io.Reader, args ...string) string {
	t.Helper()
	return RunWith(t, t.TempDir(), input, args...)
}

// RunWith runs tshark with a folder of preferences, of which tshark must not complain.
func RunWith(t testing.TB, configDir string, input io.Reader, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := exec.Command(need.Program(t, "tshark"), append([]string{"-n"}, args...)...)
	cmd.Stdin, cmd.Stderr, cmd.Env = input, &complaints, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+configDir)
	out, err := cmd.Output()
	if err != nil || strings.Contains(complaints.String(), configDir) {
		t.Fatalf("tshark %v: %v\n%s", args, err, &complaints)
	}
	return string(out)
}

// Show returns what tshark prints of the frames of a file that pass a display filter.
func Show(t testing.TB, file, filter string, options ...string) string {
	t.Helper()
	return Run(t, nil, append([]string{"-r", file, "-Y", filter}, options...)...)
}

// Fields returns the options that print these fields, if there are any, in place of a summary.
func Fields(names ...string) (options []string) {
	if len(names) > 0 {
		options = []string{"-T", "fields"}
	}
	for _, name := range names {
		options = append(options, "-e", name)
	}
	return options
}

// Capture returns a pcap file that holds the packets.
func Capture(t testing.TB, link layers.LinkType, packets [][]byte) io.Reader {
	t.Helper()
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	must.Succeed(t, w.WriteFileHeader(1<<18, link))
	for _, b := range packets {
		must.Succeed(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(b), Length: len(b)}, b))
	}
	return &capture
}

// Agrees fails the test unless each IP packet is well formed, and its display filter is true of it.
func Agrees(t testing.TB, packets [][]byte, filters []string, options ...string) {
	t.Helper()
	var tests, want []string
	for i, filter := range filters {
		tests, want = append(tests, fmt.Sprintf("(frame.number==%d && %s)", i+1, filter)), append(want, fmt.Sprint(i+1))
	}
	options = append(options, "-r", "-", "-T", "fields", "-e", "frame.number", "-Y", "!_ws.malformed && ("+strings.Join(tests, " || ")+")")
	if got := strings.Fields(Run(t, Capture(t, layers.LinkTypeRaw, packets), options...)); !slices.Equal(got, want) {
		t.Errorf("Wireshark agrees with packets %v of %v", got, want)
	}
}

// Dissect returns the full tree that the named dissector makes of each message.
func Dissect(t testing.TB, dissector string, messages [][]byte) []string {
	t.Helper()
	out := Run(t, Capture(t, 147, messages), "-r", "-", "-V", "-o", fmt.Sprintf(`uat:user_dlts:"User 0 (DLT=147)",%q,"0","","0",""`, dissector))
	frames := strings.Split(out, "\nFrame ")
	if len(frames) != len(messages) {
		t.Fatalf("tshark shows %d frames of %d", len(frames), len(messages))
	}
	return frames
}

// Check fails the test if a tree has a remark of Wireshark's, or lacks one of the phrases in any letter case.
func Check(t testing.TB, frame string, phrases ...string) {
	t.Helper()
	if strings.Contains(frame, "Expert Info") {
		t.Errorf("a remark in\n%s", frame)
	}
	for _, want := range phrases {
		if !strings.Contains(strings.ToLower(frame), strings.ToLower(want)) {
			t.Errorf("no %q in\n%s", want, frame)
		}
	}
}

// Octets returns a protocol's messages in a capture file; there must be some.
func Octets(t testing.TB, file, protocol string) (messages [][]byte) {
	t.Helper()
	// Without its dissector, a protocol is shown as data.
	for _, text := range strings.FieldsFunc(Show(t, file, "sctp", "--disable-protocol", protocol, "-T", "fields", "-e", "data.data"),
		func(r rune) bool { return r == '\n' || r == ',' }) {
		messages = append(messages, must.Hex(text))
	}
	if len(messages) == 0 {
		t.Fatalf("%s has no %s", file, protocol)
	}
	return messages
}
