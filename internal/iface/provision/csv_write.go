package provision

import (
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
)

// The titles are the format's version: a column's meaning never changes.
var exportHeader = []string{
	"imsi", "k", "opc", "amf", "sqn", "apn", "ip", "pdn-type", "qci", "ambr-up", "ambr-down", "algorithm", "topc", "tuak-res-bits", "tuak-iterations",
	"msisdn", "barring",
}

// firstExportColumns is how many of them every export has had.
const firstExportColumns = 15

// BeginsExport reports whether WriteCSV wrote the file that starts with head.
func BeginsExport(head []byte) bool {
	first, _, _ := strings.Cut(string(head), "\n")
	titles := strings.Split(strings.TrimSpace(first), ",")
	return slices.Equal(titles, exportHeader) || slices.Equal(titles, exportHeader[:firstExportColumns])
}

// WriteCSV writes the subscribers that each gives, keys included, as ReadCSV reads them.
func WriteCSV(w io.Writer, each func(func(Subscriber) error) error) (count int, err error) {
	out := csv.NewWriter(w)
	if err := out.Write(exportHeader); err != nil {
		return 0, err
	}
	err = each(func(s Subscriber) error {
		count++
		return out.Write(exportRow(s))
	})
	out.Flush()
	return count, cmp.Or(err, out.Error())
}

func exportRow(s Subscriber) []string {
	imsi, apns := string(s.IMSI), string(s.APNs)
	if lostZeros(imsi) {
		imsi = "'" + imsi
	}
	// APNs are the only free text. A spreadsheet would run one that starts like a formula.
	if apns != "" && (strings.ContainsAny(apns[:1], "=+-@") || slices.Contains(noValue, apns)) {
		apns = "'" + apns
	}
	return []string{
		imsi, keyCell(s.K.Hex()), keyCell(s.OPc.Hex()), s.AMF.String(), s.SQN.String(), apns, Addresses(s.Static).String(), string(s.PDNType),
		number(uint64(s.QCI)), BitRate(s.AMBR.Uplink).String(), BitRate(s.AMBR.Downlink).String(),
		string(s.Algorithm), keyCell(s.TOPc.Hex()), number(uint64(s.TUAK.RESBits)), number(uint64(s.TUAK.Iterations)),
		string(s.MSISDN), s.Barring.String(),
	}
}

// keyCell marks as text a key that would pass for one that a spreadsheet has rounded.
func keyCell(digits string) string {
	if rounded.MatchString(digits) {
		return "'" + digits
	}
	return digits
}

func number(n uint64) string {
	if n == 0 {
		return ""
	}
	return strconv.FormatUint(n, 10)
}
