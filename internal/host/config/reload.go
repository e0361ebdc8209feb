package config

import (
	"reflect"
	"slices"
	"strconv"
)

// Difference names the keys in which a file differs from the running settings.
type Difference struct {
	// Applied are those that reload, and NeedRestart the others.
	Applied     []string `json:"applied"`
	NeedRestart []string `json:"need_restart"`
}

// Reload gives the struct that running points to those values of next that a running
// node can take. A field declares that with the tag reload:"yes", which holds for
// all that is under it. Reload changes nothing that running shares with a copy.
func Reload[T any](running *T, next T) (d Difference) {
	d.merge(reflect.ValueOf(running).Elem(), reflect.ValueOf(next), "", false)
	return d
}

func (d *Difference) merge(running, next reflect.Value, path string, reloads bool) {
	switch t := running.Type(); {
	case nested(t):
		for _, f := range fieldsOf(t) {
			d.merge(running.FieldByIndex(f.index), next.FieldByIndex(f.index), join(path, f.name), reloads || f.reloads)
		}
	case equal(running, next):
	case reloads:
		running.Set(next)
		d.Applied = append(d.Applied, path)
	case t.Kind() == reflect.Slice && nested(t.Elem()) && running.Len() == next.Len() && next.Len() > 0:
		d.mergeEntries(running, next, path)
	default:
		d.NeedRestart = append(d.NeedRestart, path)
	}
}

// mergeEntries takes a list in whose entries only some keys reload. If any other
// differs, the entries may have changed places, so the whole list waits.
func (d *Difference) mergeEntries(running, next reflect.Value, path string) {
	var within Difference
	entries := reflect.MakeSlice(running.Type(), running.Len(), running.Len())
	reflect.Copy(entries, running)
	for i := range entries.Len() {
		within.merge(entries.Index(i), next.Index(i), join(path, strconv.Itoa(i)), false)
	}
	if len(within.NeedRestart) > 0 {
		d.NeedRestart = slices.Concat(d.NeedRestart, within.NeedRestart, within.Applied)
		return
	}
	running.Set(entries)
	d.Applied = append(d.Applied, within.Applied...)
}

func equal(a, b reflect.Value) bool {
	if values, untyped := a.Interface().([]*Value); untyped {
		return slices.EqualFunc(values, b.Interface().([]*Value), (*Value).says)
	}
	return reflect.DeepEqual(a.Interface(), b.Interface())
}

// says reports whether two values are the same, wherever they were written.
func (v *Value) says(other *Value) bool {
	if v == nil || other == nil {
		return v == other
	}
	return v.Kind == other.Kind && v.Text == other.Text && slices.EqualFunc(v.Items, other.Items, (*Value).says) &&
		slices.EqualFunc(v.Entries, other.Entries, func(a, b Entry) bool { return a.Key == b.Key && a.Value.says(b.Value) })
}
