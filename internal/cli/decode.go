package cli

import (
	"bufio"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/textfile"
)

const (
	// maxDecodeLine is the longest line of input, in bytes.
	maxDecodeLine = 1 << 20
	// maxDumpRow is the most octets in a row of a dump that has a text column.
	maxDumpRow = 256
)

func decodeCommand() *cobra.Command {
	var typeName string
	var reencode bool
	cmd := &cobra.Command{
		Use:   "decode PROTOCOL [--type TYPE] [--reencode]",
		Short: "Decode hexadecimal messages from standard input to JSON",
		Long: `Decode reads one message a line from standard input, and writes one line for each:
JSON, or "error:" and the reason. Blank lines are skipped. The digits may be in either
case, with spaces, colons, commas, hyphens or 0x between the octets. A dump with an
offset column, as from Wireshark, xxd or hexdump -C, is one message however many its lines.

` + describeProtocols(),
		Example: `  echo 0741 71 08 0910100000000010 02e0e0 0004 0201d011 | keyhop decode nas-eps --type uplink
  keyhop decode lte-rrc --type DL-DCCH-Message < messages.txt | jq`,
		ValidArgs: protocolNames(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return node.Usage(fmt.Errorf("decode takes one protocol (%s), and reads messages from standard input", strings.Join(protocolNames(), ", ")))
			}
			decode, err := findDecoder(args[0], typeName)
			if err != nil {
				return node.Usage(err)
			}
			return decodeLines(cmd.OutOrStdout(), cmd.InOrStdin(), decode, reencode)
		},
	}
	cmd.Flags().StringVar(&typeName, "type", "", "the top-level ASN.1 type, or for NAS the direction")
	cmd.Flags().BoolVar(&reencode, "reencode", false, "write the message encoded again from the decoded value, instead of JSON")
	return cmd
}

func decodeLines(out io.Writer, in io.Reader, decode messageDecoder, reencode bool) error {
	var messages, failed int
	err := readHex(in, func(line int, octets []byte, err error) error {
		var result []byte
		if err == nil {
			result, err = decodeOctets(octets, decode, reencode)
		}
		messages++
		if err != nil {
			failed++
			result = fmt.Appendf(nil, "error: line %d: %v", line, err)
		}
		_, err = out.Write(append(result, '\n'))
		return err
	})
	if err == nil && failed > 0 {
		return fmt.Errorf("%d of %d messages could not be decoded", failed, messages)
	}
	return err
}

// readHex calls take for each message, with the number of its first line and its octets or its fault.
func readHex(in io.Reader, take func(line int, octets []byte, err error) error) error {
	lines := bufio.NewReaderSize(textfile.NewReader(in), maxDecodeLine+1)
	var dump *hexDump
	for number := 1; ; number++ {
		line, readErr := readLine(lines)
		if readErr != nil && !errors.Is(readErr, io.EOF) && !errors.Is(readErr, errLongLine) {
			return fmt.Errorf("reading line %d: %w", number, readErr)
		}
		row, isRow := dump.asRow(line)
		if dump != nil && (!isRow || row.startsDump()) {
			if err := take(dump.line, dump.octets, dump.err); err != nil {
				return err
			}
			dump = nil
		}
		var err error
		switch {
		case errors.Is(readErr, io.EOF):
			return nil
		case readErr != nil:
			err = take(number, nil, readErr)
		case textfile.Check([]byte(line)) != nil:
			err = take(number, nil, textfile.ErrEncoding)
		case isRow:
			dump = cmp.Or(dump, &hexDump{line: number, first: row})
			dump.add(row)
		case strings.TrimSpace(line) != "":
			octets, fault := parseHexLine(line)
			err = take(number, octets, fault)
		}
		if err != nil {
			return err
		}
	}
}

var errLongLine = fmt.Errorf("longer than the limit of %d bytes", maxDecodeLine)

// readLine returns a line, or an error and none.
func readLine(lines *bufio.Reader) (string, error) {
	line, err := lines.ReadSlice('\n')
	if err == nil || errors.Is(err, io.EOF) && len(line) > 0 {
		return string(line), nil
	}
	if !errors.Is(err, bufio.ErrBufferFull) {
		return "", err
	}
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = lines.ReadSlice('\n')
	}
	return "", errLongLine
}

func decodeOctets(octets []byte, decode messageDecoder, reencode bool) ([]byte, error) {
	m, err := decode(octets)
	switch {
	case err != nil:
		return nil, err
	case !reencode:
		return m.json()
	}
	again, err := m.encode()
	return hex.AppendEncode(nil, again), err
}

// parseHexLine reads octets as logs, Wireshark and source code spell them.
func parseHexLine(line string) ([]byte, error) {
	separates := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(":,;-\"\ufeff", r) }
	var octets []byte
	for group := range strings.FieldsFuncSeq(strings.ToLower(line), separates) {
		group, prefixed := strings.CutPrefix(group, "0x")
		if prefixed && len(group) == 1 {
			group = "0" + group
		}
		for _, r := range group {
			if !unicode.Is(unicode.ASCII_Hex_Digit, r) {
				return nil, fmt.Errorf("%q is not a hexadecimal digit", r)
			}
		}
		var err error
		if octets, err = hex.AppendDecode(octets, []byte(group)); err != nil {
			return nil, fmt.Errorf("odd number of hexadecimal digits (%d) in a group", len(group))
		}
	}
	if len(octets) == 0 {
		return nil, errors.New("no hexadecimal digits")
	}
	return octets, nil
}
