package provision

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// These columns say how to read others.
var (
	opType = Field{Name: "op_type"} // srsEPC's: whether the next holds OP or OPc
	// encryption holds a flag or the number of a transport key, if a row's keys are encrypted.
	encryption = Field{Name: "encryption"}
	rateUnits  = map[string]Field{"ambr-up": {Name: "ambr-up-unit"}, "ambr-down": {Name: "ambr-down-unit"}}
	bothUnits  = Field{Name: "ambr-unit"}
)

var keyFields = []string{"k", "opc", "op", "topc", "top"}

// fieldsByTitle finds a column's field by what bare leaves of its title.
var fieldsByTitle = func() map[string]Field {
	m := map[string]Field{}
	for _, f := range append([]Field{opType, encryption, rateUnits["ambr-up"], rateUnits["ambr-down"], bothUnits}, Fields...) {
		if f.Name != "count" { // in a sheet it is more likely somebody's tally
			m[bare(f.Name)] = f
		}
	}
	for name, aliases := range map[string]string{
		"k": "ki key securityk", "opc": "opopc securityopc", "op": "securityop", "amf": "securityamf", "sqn": "securitysqn",
		"algorithm": "auth", "apn": "apns", "ip": "ipalloc ipaddress staticip ipv4",
		"msisdn": "msisdn0 isdn mdn phone phonenumber phoneno telephone telephonenumber mobilenumber mobileno",
		"ambrup": "ambruplinkvalue", "ambrupunit": "ambruplinkunit", "ambrdown": "ambrdownlinkvalue", "ambrdownunit": "ambrdownlinkunit",
		"encryption": "encrypted isencrypted kiencryption transportkey transportkeyid transportkeyindex k4 k4id k4sno kek kekid",
	} {
		for alias := range strings.FieldsSeq(aliases) {
			m[alias] = m[name]
		}
	}
	return m
}()

// column is what a title says of the cells under it.
type column struct {
	Field        // zero for a column that is ignored
	title string // as the file has it
	// decimal says that a field which is usually in hex is not.
	decimal bool
	// unit is that of a bit rate whose cells have none, such as "mbps".
	unit string
	// encrypted names the key that an ignored column holds in encrypted form.
	encrypted string
	// fault is why the column cannot be read.
	fault error
}

var (
	// A word of a title is letters and digits, or a unit such as Mbit/s.
	titleWord = regexp.MustCompile(`(?i)[\pL\d]+(?:/s(?:ec)?\b)?`)
	rateUnit  = regexp.MustCompile(`^(?i:[kmg]?(?:bps|bits?/s(?:ec)?|b/s)|[kmg](?:bits?)?)$`)
	inBytes   = regexp.MustCompile(`B(?:/[sS]|ps)`)
	// encryptedKey matches what bare leaves of titles such as eKi, Ki_enc and Encrypted OPc.
	encryptedKey = regexp.MustCompile(`^(?:(?:e|` + encryptedWords + `)(ki?|key|t?opc?)|(ki?|key|t?opc?)(?:` + encryptedWords + `))$`)
	// harmless words in a title do not change what its cells mean.
	harmless = regexp.MustCompile(`^(?:\d+|\d*(?:bits?|bytes?|octets?|digits?|chars?|characters?)|hex|hexadecimal|0x|in|as|text|string|value|` +
		`plain|plaintext|clear|cleartext|unencrypted|decrypted|secret|subscriber|operator|code|key|milenage|tuak|required|optional|last|used)$`)
)

const encryptedWords = `enc|encr|encrypted|enciphered|crypted|ciphered|wrapped|protected|aes|3?des|transport|k4`

// bare keeps the letters and digits before any bracket: "Ki (hex)" is "ki".
func bare(title string) string {
	name, _ := cutBracket(title)
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= '0' && r <= '9' {
			return r
		}
		return -1
	}, strings.ToLower(name))
}

func cutBracket(title string) (name, remark string) {
	if i := strings.IndexAny(title, "(["); i >= 0 {
		return title[:i], title[i:]
	}
	return title, ""
}

// readTitle finds the field that a title names, and obeys the words that follow the name.
func readTitle(title string) column {
	name, remark := cutBracket(title)
	words, remarks := titleWord.FindAllString(name, -1), titleWord.FindAllString(remark, -1)
	if key := encryptedKeyIn(slices.Concat(words, remarks)); key != "" {
		return column{title: title, encrypted: key}
	}
	for length := len(words); length > 0; length-- {
		name := bare(strings.Join(words[:length], ""))
		// Open5GS keeps SQN as a number.
		c := column{Field: fieldsByTitle[name], title: title, decimal: name == "securitysqn"}
		if c.Name == "" {
			continue
		}
		if c.obey(words[length:]) != nil {
			break // it is something else, such as "key index"
		}
		c.fault = c.obey(remarks)
		if !c.hasNotation() {
			c.fault = nil
		}
		return c
	}
	return column{title: title}
}

// encryptedKeyIn returns the field whose encrypted form a title's words name, or "".
func encryptedKeyIn(words []string) string {
	for length := range words {
		joined := bare(strings.Join(words[:length+1], ""))
		m := encryptedKey.FindStringSubmatch(joined)
		if m != nil && fieldsByTitle[bare(strings.Join(words, ""))] != encryption {
			return fieldsByTitle[m[1]+m[2]].Name
		}
	}
	return ""
}

// hasNotation reports whether the same cell could mean different values under different titles.
func (c *column) hasNotation() bool {
	return slices.Contains(keyFields, c.Name) || c.isRate() || c.Name == "sqn" || c.Name == "amf"
}

func (c *column) isRate() bool { return rateUnits[c.Name].Name != "" }

func (c *column) obey(words []string) error {
	for _, written := range words {
		switch word := strings.ToLower(written); {
		case c.isRate() && rateUnit.MatchString(word) && !inBytes.MatchString(written):
			c.unit = unitOf(word)
		case c.isRate() && !slices.Contains([]string{"in", "optional", "required"}, word):
			return errors.New("a bit rate's unit must be bit/s, kbit/s, Mbit/s or Gbit/s")
		case (c.Name == "sqn" || c.Name == "amf") && slices.Contains([]string{"dec", "decimal", "int", "integer"}, word):
			c.decimal = true
		case c.hasNotation() && strings.HasPrefix(word, "hex"):
			c.decimal = false
		case c.hasNotation() && !harmless.MatchString(word) && fieldsByTitle[word] != c.Field, !c.hasNotation():
			return fmt.Errorf("%.20q may change what the column means; if it is plain hex, call it %s", written, c.Name)
		}
	}
	return nil
}

// unitOf returns a unit as BitRate reads it.
func unitOf(word string) string {
	word = strings.ToLower(word)
	if word[0] == 'b' {
		return "bps"
	}
	return word[:1] + "bps"
}
