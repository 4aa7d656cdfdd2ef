package render

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
)

const packedPitch = "Your parcel waits at the harbour office"

func withFile(mediaType string, content []byte) []byte {
	return fmt.Appendf(nil, "Subject: x\nContent-Type: %s\nContent-Transfer-Encoding: base64\n\n%s\n", mediaType, base64.StdEncoding.EncodeToString(content))
}

func deflated(text string) string {
	var b bytes.Buffer
	w := zlib.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // a buffer takes everything
	_ = w.Close()
	return "<< /Filter /FlateDecode /Length 1 >>\nstream\n" + b.String() + "\nendstream"
}

// pdfOf returns a one-page PDF with no table of offsets. Further objects are numbered from 5.
func pdfOf(font, content string, more ...string) []byte {
	file := "%PDF-1.5\n"
	for i, object := range append([]string{
		"<< /Type /Catalog /Pages 2 0 R >>", "<< /Kids [3 0 R] /Resources << /Font << /F " + font + " >> /XObject << /X 4 0 R >> >> >>", "<< /Contents 4 0 R >>", deflated(content),
	}, more...) {
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return []byte(file)
}

func tnefOf(attribute uint32, value []byte) []byte {
	file := binary.LittleEndian.AppendUint32([]byte("\x78\x9f\x3e\x22\x01\x00\x01"), attribute)
	return append(append(binary.LittleEndian.AppendUint32(file, uint32(len(value))), value...), 0, 0)
}

// tnefProperty returns a list of two properties: a number, and a binary one.
func tnefProperty(id uint32, value string) []byte {
	list, _ := binary.Append(nil, binary.LittleEndian, []uint32{2, 0x0017_0003, 1, id<<16 | 0x102, 1, uint32(len(value))})
	return tnefOf(0x0006_9003, append(list, value+"\x00\x00\x00"[:-uint(len(value))%4]...))
}

// compressedRTF starts with a reference to `{\rtf1\ansi` in the dictionary, and goes on in literal bytes.
func compressedRTF(rest string) string {
	data := "\x00\x00\x00\x00\x00\x00\x00\x00LZFu\x00\x00\x00\x00" + "\x01\x00\x09" + rest[:7]
	for piece := range slices.Chunk([]byte(rest[7:]), 8) {
		data += "\x00" + string(piece)
	}
	return data
}

func signedData(pieces ...string) []byte {
	data := "\x30\x80\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02\xa0\x80\x30\x80\x02\x01\x01\x31\x02\x30\x00" +
		"\x30\x80\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01\xa0\x80\x24\x80"
	for _, piece := range pieces {
		data += "\x04\x81" + string([]byte{byte(len(piece))}) + piece
	}
	return []byte(data + "\x00\x00")
}

func packedFiles() map[string][]byte {
	var codes string
	for _, c := range packedPitch {
		codes += fmt.Sprintf("%04x", c+0x100)
	}
	return map[string][]byte{
		"a PDF": pdfOf("<< /Encoding /WinAnsiEncoding >>", "BT /F 12 Tf [(Your par) -20 (cel) -300 (waits)] TJ 0 -14 Td (at the harbour office) Tj ET"),
		"a PDF with a font of its own, in an object stream": pdfOf("7 0 R", "BT /F 12 Tf <"+codes+"> Tj ET",
			deflated("1 begincodespacerange <0000> <ffff> endcodespacerange 1 beginbfrange <0120> <017e> <0020> endbfrange"),
			strings.Replace(deflated("7 0 << /Subtype /Type0 /ToUnicode 5 0 R >>"), "<<", "<< /Type /ObjStm /First 4", 1)),
		"TNEF with a plain body": tnefOf(0x0002_800c, []byte(packedPitch+"\x00")),
		"TNEF with HTML":         tnefProperty(0x1013, "<p>"+packedPitch+"</p>"),
		"TNEF with RTF":          tnefProperty(0x1009, compressedRTF(`{\fonttbl{\f0 Arial;}}{\*\generator x}\b Your\b0  \'70ar\u99?el waits at the harbour office}`)),
		"TNEF with a PDF inside": tnefOf(0x0006_800f, pdfOf("<< >>", "BT /F 9 Tf ("+packedPitch+") Tj ET")),
		"opaque-signed S/MIME":   signedData("Content-Type: text/html\r\n\r\n<b>"+packedPitch[:9], packedPitch[9:]),
	}
}

func TestAPitchIsReadInsideAPackedFile(t *testing.T) {
	messages := map[string][]byte{"a first piece": []byte("Content-Type: message/partial; id=a; number=1; total=2\n\nContent-Type: text/plain\n\n" + packedPitch)}
	for name, file := range packedFiles() {
		messages[name] = withFile("application/octet-stream", file)
	}
	for name, raw := range messages {
		// A sample's ID is made from Text, so that must stay as it was.
		m := Render(raw, Limits{})
		if _, quoted := m.Quoted(); m.Extra != packedPitch || m.Text != "" || len(quoted) > 0 {
			t.Errorf("%s: got %q, %q attached and %v quoted", name, m.Text, m.Extra, quoted)
		}
	}
}

func TestHostileFilesCostLittle(t *testing.T) {
	for name, file := range map[string][]byte{
		"a bomb":                   pdfOf("<< >>", strings.Repeat("(a) ", 20<<20)),
		"a form that draws itself": pdfOf("<< >>", strings.Repeat("/X Do ", 1000)),
		"an open string":           pdfOf("<< >>", "<4"),
		"deep arrays":              pdfOf("<< >>", strings.Repeat("[", 1<<20)),
		"a wide range of widths":   pdfOf("<< /Subtype /Type0 /DescendantFonts [<< /W [0 2000000000 5] >>] >>", "/F 1 Tf"),
		"a tree of itself":         bytes.Replace(pdfOf("<< >>", ""), []byte("[3 0 R]"), []byte("["+strings.Repeat("2 0 R ", 5000)+"]"), 1),
		"countless values":         tnefOf(0x0006_9003, []byte("\x01\x00\x00\x00\x03\x10\x01\x00\xff\xff\xff\xff")),
		"endless pieces":           append(signedData()[:39], bytes.Repeat([]byte("\x24\x80"), 1<<19)...),
	} {
		raw := withFile("application/pdf", file)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		Render(raw, Limits{})
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 200<<20 {
			t.Errorf("%s: %d MB were allocated", name, (after.TotalAlloc-before.TotalAlloc)>>20)
		}
	}
}

func FuzzPackedFile(f *testing.F) {
	for _, file := range packedFiles() {
		f.Add(file, "BT /F 12 Tf 1 0 0 1 5 5 Tm [(a) <62> 3] TJ /X Do ET")
	}
	f.Fuzz(func(t *testing.T, file []byte, content string) {
		for _, file := range [][]byte{file, pdfOf("<< /ToUnicode 4 0 R >>", content)} {
			if m := Render(withFile("application/pdf", file), Limits{}); len(m.Extra) > maxExtra {
				t.Errorf("%d bytes of attached text", len(m.Extra))
			}
		}
	})
}
