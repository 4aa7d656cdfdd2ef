package mailbox

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

func packWith[W io.WriteCloser](tb testing.TB, newWriter func(io.Writer) (W, error)) func(string) string {
	return func(s string) string {
		var b bytes.Buffer
		w, err := newWriter(&b)
		must(tb, err)
		_, err = io.WriteString(w, s)
		must(tb, err)
		must(tb, w.Close())
		return b.String()
	}
}

// packers has a compressor for each format but bzip2, which Go only reads.
func packers(tb testing.TB) map[string]func(string) string {
	return map[string]func(string) string{
		"gzip": gzipped,
		"xz":   packWith(tb, xz.NewWriter),
		"zstd": packWith(tb, func(w io.Writer) (*zstd.Encoder, error) { return zstd.NewWriter(w) }),
		"lz4":  packWith(tb, func(w io.Writer) (*lz4.Writer, error) { return lz4.NewWriter(w), nil }),
	}
}

func inDovecotLZ4(tb testing.TB, blocks ...string) string {
	file := binary.BigEndian.AppendUint32([]byte(dovecotMagic), 64<<10)
	for _, block := range blocks {
		packed := make([]byte, lz4.CompressBlockBound(len(block)))
		n, err := new(lz4.Compressor).CompressBlock([]byte(block), packed)
		must(tb, err)
		file = append(binary.BigEndian.AppendUint32(file, uint32(n)), packed[:n]...)
	}
	return string(file)
}

func fixture(tb testing.TB, name string) string {
	data, err := os.ReadFile("testdata/" + name)
	must(tb, err)
	return string(data)
}

func TestCompressedMailIsReadFileAfterFile(t *testing.T) {
	mbox := envelope + one + "\n" + envelope + two
	packed := map[string]string{"bzip2": fixture(t, "mbox.bz2"), "dovecot": inDovecotLZ4(t, mbox[:60], mbox[60:])}
	for name, pack := range packers(t) {
		packed[name], packed[name+" joined"] = pack(mbox), pack(mbox[:60])+pack(mbox[60:])
	}
	for name, file := range packed {
		t.Run(name, func(t *testing.T) {
			enterTree(t, map[string]string{"a": file, "b": file[:len(file)-9], "c": dbox(file)})
			got := readAll([]string{"."}, "", 100)
			got = slices.DeleteFunc(got, func(s string) bool { return strings.HasPrefix(s, `read "b": damaged`) })
			if want := []string{"a:1=" + one, "a:2=" + two, "c:1=" + one, "c:2=" + two}; !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestAnArchiveThatIsCutAnywhereIsAnError(t *testing.T) {
	packed := map[string]string{"bzip2": fixture(t, "mbox.bz2"), "dovecot": inDovecotLZ4(t, one)}
	for name, pack := range packers(t) {
		packed[name] = pack(one)
	}
	for name, file := range packed {
		for size := range len(file) {
			if got := readAll([]string{"-"}, file[:size], 100); len(got) != 1 || !strings.HasPrefix(got[0], `read "-": `) {
				t.Errorf("%s, %d bytes of %d: got %q", name, size, len(file), got)
			}
		}
	}
}

func TestEveryFormatHasTheGuardOnGrowth(t *testing.T) {
	bombs := map[string]string{"bzip2": fixture(t, "bomb.bz2")}
	for name, pack := range packers(t) {
		bombs[name] = pack(one) + strings.Repeat(pack(strings.Repeat("a", 1<<20)), 100)
	}
	for name, bomb := range bombs {
		if got := readAll([]string{"-"}, bomb, 1<<10); len(got) != 1 || !strings.Contains(got[0], name+" bomb") {
			t.Errorf("%s: got %.200q", name, got)
		}
	}
}
