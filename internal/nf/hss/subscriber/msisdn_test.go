package subscriber

import (
	"errors"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/testkit/must"
)

func TestANumberHasOneOwner(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		owner := func(number ident.MSISDN) Result { return must.Get(store.GetByMSISDN(number))[0] }
		must.Get(store.Put(Refuse, sample(1, "msisdn", "101"), sample(2, "msisdn", "102"), sample(3), sample(4)))
		_, err := store.Put(Refuse, sample(5, "msisdn", "101"))
		must.FailSaying(t, err, "msisdn: 101 belongs to IMSI "+string(imsi(1)))
		_, err = store.Put(Refuse, sample(5, "msisdn", "105"), sample(6, "msisdn", "105"))
		must.FailSaying(t, err, "105 belongs to IMSI "+string(imsi(5)))

		must.Get(store.Put(Replace, sample(1, "msisdn", "102"), sample(2, "msisdn", "101")))
		must.Equal(t, "the owner after a swap", owner("101").Subscriber, sample(2, "msisdn", "101"))
		must.Do(store.Remove(false, imsi(2)))
		for _, number := range []ident.MSISDN{"101", "105", ""} {
			must.Equal(t, "that nobody has "+string(number), errors.Is(owner(number).Err, ErrNotFound), true)
		}
	})
}

func TestNumbersInFiles(t *testing.T) {
	for _, c := range []struct{ title, cell, want string }{
		{"MSISDN", "+49 (0)170 123-4567", "491701234567"},
		{"msisdn", "491701234567.0", "491701234567"},
		{"Phone number", "'0049 170 1234567", "491701234567"},
		{"msisdn", `"[""491701234567"",""4930123""]"`, "491701234567"},
		{"msisdn.0", "0900000001", "0900000001"},
		{"msisdn.1", "4930123", ""},
		{"msisdn", "[]", ""},
		{"MSISDN", "FFFFFFFFFFFF", ""},
	} {
		table := must.Get(read("imsi,k,opc," + c.title + "\n$I,$K,$C," + c.cell))
		must.Equal(t, c.title+" "+c.cell, table.Subscribers[0], sample(1, "msisdn", c.want))
	}
	_, err := read("imsi,k,opc,msisdn\n$I,$K,$C,4.91E+11")
	must.FailSaying(t, err, "line 2, column 4 (msisdn): a spreadsheet has turned this MSISDN into scientific notation")
	_, err = InMemory().Import(must.Get(read("imsi,k,opc,msisdn\n$I,$K,$C,+4930\n$J,$K,$C,004930")))
	must.FailSaying(t, err, "line 3, column 4 (msisdn): 4930 belongs to")
}

func TestNumberAndBarringAreStoredAndExported(t *testing.T) {
	eachStore(t, func(t *testing.T, store *Store) {
		want := sample(1, "msisdn", "0900000001", "barring", "all")
		must.Get(store.Put(Refuse, want))
		var file strings.Builder
		must.Get(WriteCSV(&file, store))
		must.Equal(t, "the subscriber", must.Get(read(file.String())).Subscribers[0], want)
	})
}
