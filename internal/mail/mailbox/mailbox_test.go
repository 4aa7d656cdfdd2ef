package mailbox

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
)

const (
	one      = "Subject: one\n\nbody\n"
	two      = "Subject: two\n\nbody\n"
	envelope = "From ann@shop.example Mon Jan  1 10:00:00 2024\n"
)

const placeholder = "Subject: DON'T DELETE THIS MESSAGE -- FOLDER INTERNAL DATA\nX-IMAP: 1 2\n\ntext\n"

func dbox(messages ...string) string {
	file := "2 M1e C6b294c03\n"
	for _, m := range messages {
		file += fmt.Sprintf("\x01\x02N          %016X\n%s\n\x01\x03\nR6b294c03\n\n", len(m), m)
	}
	return file
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(s))
	_ = w.Close()
	return b.String()
}

func inUTF16(s string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + s)) {
		b = append(b, byte(unit), byte(unit>>8))
	}
	return string(b)
}

func crlf(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") }

// readAll lists each message as "path=raw", with "…" if cut, and each error.
func readAll(paths []string, stdin string, maxBytes int) []string {
	var messages []Message
	var errs []error
	for m, err := range Read(paths, iotest.HalfReader(strings.NewReader(stdin)), maxBytes) {
		messages, errs = append(messages, m), append(errs, err)
	}
	var out []string // built afterwards, so that a shared buffer would show
	for i, m := range messages {
		switch {
		case errs[i] != nil:
			out = append(out, errs[i].Error())
		case m.Cut:
			out = append(out, m.Path+"="+string(m.Raw)+"…")
		default:
			out = append(out, m.Path+"="+string(m.Raw))
		}
	}
	return out
}

type formatCase struct {
	name, input string
	want        []string
}

func formatCases() []formatCase {
	mbox, both := envelope+one+"\n"+envelope+two+"\n", []string{"-:1=" + one, "-:2=" + two}
	prose := one + "\nFrom here on\nNote: this\n\nFrom 10:00 until late\nDate: Monday\n"
	patch := one + "\nFrom " + strings.Repeat("a1", 20) + " Mon Sep 17 00:00:00 2001\nFrom: ann@shop.example\n"
	return []formatCase{
		{"a minimal message", "Subject: x\n\nbody", []string{"-=Subject: x\n\nbody"}},
		{"a message is not unquoted or split", one + ">From a\n\n" + envelope + two, []string{"-=" + one + ">From a\n\n" + envelope + two}},
		{"other fields first", "X-A: 1\n\tb\nX-B : 2\n" + one, []string{"-=X-A: 1\n\tb\nX-B : 2\n" + one}},
		{"a BOM and empty lines", "\ufeff\r\n\n" + one, []string{"-=" + one}},
		{"UTF-16", inUTF16("Subject: é\n\n"), []string{"-=Subject: é\n\n"}},
		{"gzip", gzipped(one), []string{"-=" + one}},
		{"an mbox of one", envelope + one + "\n", []string{"-=" + one}},
		{"an mbox", mbox, both},
		{"an mbox with a BOM, in two gzip members", gzipped("\ufeff"+mbox[:60]) + gzipped(mbox[60:]), both},
		{"an mbox in UTF-16", inUTF16(mbox), both},
		{"an mbox with CRLF", crlf(mbox), []string{"-:1=" + crlf(one), "-:2=" + crlf(two)}},
		{"an mbox with CR", strings.ReplaceAll(mbox, "\n", "\r"), both},
		{"an mbox without empty lines", envelope + one + envelope + two, both},
		{"an mbox without dates", "From -\n" + one + "\nFrom MAILER-DAEMON\n" + two, both},
		{"an mbox with neither", "From - \n" + one + "From - \n" + two, both},
		{"an mbox with neither, and with CRLF", crlf("From \n" + one + "From \n" + two), []string{"-:1=" + crlf(one), "-:2=" + crlf(two)}},
		{"an mbox with bare addresses", "From a@shop.example\n" + one + "From b@shop.example\n" + two, both},
		{"an mbox with names", "From ann\n" + one + "From Ann Lee\nFrom: ann\n" + two, []string{"-:1=" + one, "-:2=From: ann\n" + two}},
		{"a memo in a body", envelope + one + "From Ann\nTo: all\n", []string{"-=" + one + "From Ann\nTo: all\n"}},
		{"quoted From lines", envelope + one + ">From a\n>>From b\n> From c\n\n\n", []string{"-=" + one + "From a\n>From b\n> From c\n\n"}},
		{"unquoted From lines", envelope + prose, []string{"-=" + prose}},
		{"a patch in a body", envelope + patch, []string{"-=" + patch}},
		{"a series of patches", patch[len(one)+1:] + "\n" + patch[len(one)+1:], []string{"-:1=From: ann@shop.example\n", "-:2=From: ann@shop.example\n"}},
		{"a server's placeholder", envelope + placeholder + "\n" + mbox, both},
		{"sdbox", dbox(one), []string{"-=" + one}},
		{"sdbox with gzip", dbox(gzipped(one)), []string{"-=" + one}},
		{"Apple Mail's emlx", "19        \n" + one + "<?xml version=\"1.0\"?>\n", []string{"-=" + one}},
	}
}

func TestFormatsAreToldApartByContent(t *testing.T) {
	for _, c := range formatCases() {
		t.Run(c.name, func(t *testing.T) {
			if got := readAll([]string{"-"}, c.input, 1<<20); !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestWhatIsNotMailIsNamed(t *testing.T) {
	packed := gzipped(one + strings.Repeat("more text\n", 100))
	for _, c := range []struct{ name, input, cause string }{
		{"empty", "", "empty"},
		{"Outlook", "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Outlook"},
		{"PDF", "%PDF-1.7\nSubject: x\n", "PDF"},
		{"gzipped PDF", gzipped("%PDF-1.7\n"), "PDF"},
		{"an index", "1700000000\tspam\t1.eml\n", "not mail"},
		{"YAML", "name: x\nversion: 2\n\n", "not mail"},
		{"long YAML", strings.Repeat("name: x\n", 5000), "not mail"},
		{"one long line of JSON", `{"a":"` + strings.Repeat("x", 20000), "not mail"},
		{"prose", "From here on\nit is prose\n", "not mail"},
		{"prose with a colon", "From here on\nNote: it is prose\n", "not mail"},
		{"binary", "\x00\x01:\x02\n", "not mail"},
		{"compressed twice", gzipped(packed), "compressed twice"},
		{"encrypted", "CRYPTED\x03\x07\x02", "IMAP"},
		{"a cut sdbox file", dbox(one)[:50], "damaged sdbox"},
		{"an sdbox file with a wrong size", strings.Replace(dbox(one), "body", "longer body", 1), "damaged sdbox"},
		{"an mdbox file", dbox(one, two), "IMAP"},
		{"a huge block of LZ4", dovecotMagic + "\xff\xff\xff\xff", "damaged lz4"},
		{"a bad checksum", packed[:len(packed)-8] + "12345678", "damaged gzip"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := readAll([]string{"-"}, c.input, 1<<10)
			if len(got) != 1 || !strings.HasPrefix(got[0], `read "-": `) || !strings.Contains(got[0], c.cause) {
				t.Errorf("got %.200q, want an error with %q", got, c.cause)
			}
		})
	}
}

func TestLongMessagesAreCutAndTheNextIsWhole(t *testing.T) {
	long := one + strings.Repeat("x", 3*bufferSize) + "\n"
	for input, want := range map[string][]string{
		one:                                     {"-=" + one},
		long:                                    {"-=" + one + "…"},
		envelope + long + "\n" + envelope + two: {"-:1=" + one + "…", "-:2=" + two},
	} {
		if got := readAll([]string{"-"}, input, len(one)); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	for _, input := range []string{long, envelope + long} {
		if got := readAll([]string{"-"}, input, 1<<20); !slices.Equal(got, []string{"-=" + long}) {
			t.Error("a line longer than the buffer was changed")
		}
	}
}

func TestReadingStopsWhenAsked(t *testing.T) {
	input := strings.NewReader(strings.Repeat(envelope+one+"\n", 10000))
	for _, err := range Read([]string{"-", "missing"}, input, 100) {
		if err != nil {
			t.Fatal(err)
		}
		break
	}
	if input.Len() == 0 {
		t.Error("the whole mbox was read")
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range formatCases() {
		f.Add([]byte(c.input))
	}
	for _, pack := range packers(f) {
		f.Add([]byte(pack(one)))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		const maxBytes = 100
		results := 0
		for m, err := range Read([]string{"-"}, bytes.NewReader(input), maxBytes) {
			results++
			if err == nil && (len(m.Raw) == 0 || len(m.Raw) > maxBytes || m.Cut && len(m.Raw) < maxBytes) {
				t.Errorf("got %d bytes, cut %v", len(m.Raw), m.Cut)
			}
		}
		if results == 0 && !bytes.Contains(input, []byte("X-IMAP")) {
			t.Error("got neither a message nor an error")
		}
	})
}
