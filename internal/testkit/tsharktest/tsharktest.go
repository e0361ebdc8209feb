// Package tsharktest lets a codec's tests ask Wireshark.
package tsharktest

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

// Run returns tshark's output. It skips the test where tshark is absent, unless CI=true.
func Run(t testing.TB, input io.Reader, args ...string) string {
	t.Helper()
	need.Program(t, "tshark")
	cmd := exec.Command("tshark", append([]string{"-n"}, args...)...)
	cmd.Stdin, cmd.Env = input, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	return string(out)
}

// Dissect returns the full tree that the named dissector makes of each message.
func Dissect(t testing.TB, dissector string, messages [][]byte) []string {
	t.Helper()
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	must.Succeed(t, w.WriteFileHeader(65535, 147))
	for _, b := range messages {
		must.Succeed(t, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(b), Length: len(b)}, b))
	}
	out := Run(t, &capture, "-r", "-", "-V", "-o", fmt.Sprintf(`uat:user_dlts:"User 0 (DLT=147)",%q,"0","","0",""`, dissector))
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
	for _, text := range strings.FieldsFunc(Run(t, nil, "-r", file, "--disable-protocol", protocol, "-Y", "sctp", "-T", "fields", "-e", "data.data"),
		func(r rune) bool { return r == '\n' || r == ',' }) {
		b, err := hex.DecodeString(text)
		must.Succeed(t, err)
		messages = append(messages, b)
	}
	if len(messages) == 0 {
		t.Fatalf("%s has no %s", file, protocol)
	}
	return messages
}
