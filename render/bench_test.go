package render

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const sentence = "Thanks for the patch, which I've applied to 2 branches. It looks right to me. "

func newsletter(rows int) string {
	return "From: Shop <news@shop.example>\nSubject: This week\n" + htmlHeader +
		"<!doctype html><style>" + repeatf(30, ".c%d td{color:#333;line-height:1.4}") + "</style><table>" +
		repeatf(rows, `<tr class="c%[1]d"><td align="left" style="font-family:Arial,sans-serif;font-size:14px;padding:%[1]dpx">`+
			`<a href="https://click.shop.example/%[1]d?u=0123456789abcdef" style="color:#06c">`+sentence+"</a></td></tr>\n")
}

func BenchmarkRender(b *testing.B) {
	b.Run("plain", func(b *testing.B) {
		benchmarkMessages(b, []byte(repeatf(25, "Received: from host%d.example by mx.example\n")+"\n"+strings.Repeat(sentence+"\n", 30)))
	})
	b.Run("newsletter", func(b *testing.B) { benchmarkMessages(b, []byte(newsletter(100))) })
	// RENDER_CORPUS is a pattern of message files, such as "corpus/*/*.eml".
	if paths, _ := filepath.Glob(os.Getenv("RENDER_CORPUS")); len(paths) > 0 {
		var messages [][]byte
		for _, path := range paths {
			raw, err := os.ReadFile(path)
			if err != nil {
				b.Fatal(err)
			}
			messages = append(messages, raw)
		}
		b.Run("corpus", func(b *testing.B) { benchmarkMessages(b, messages...) })
		needing := map[string]int{}
		for _, raw := range messages {
			repairs := repairsOf(raw)
			for piece := range repairs {
				needing[piece]++
			}
			if delete(repairs, "from"); len(repairs) > 0 {
				needing["any but from"]++
			}
		}
		fmt.Printf("of %d messages, these need a repair: %v\n", len(messages), needing)
		b.Run("corpus words", func(b *testing.B) {
			var texts []string
			for _, raw := range messages {
				texts = append(texts, Render(raw, Limits{}).Text)
			}
			benchmarkWords(b, texts...)
		})
	}
}

func benchmarkMessages(b *testing.B, messages ...[]byte) {
	b.Helper()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		Render(messages[i%len(messages)], Limits{})
	}
}

func BenchmarkAppendWords(b *testing.B) {
	for _, c := range [][2]string{
		{"English", sentence},
		{"Russian", "Спасибо за письмо, мы ответим завтра. "},
		{"Chinese", "感谢您的来信，我们明天回复。"},
		{"Japanese", "メールをありがとうございます。"},
	} {
		b.Run(c[0], func(b *testing.B) {
			b.SetBytes(int64(50 * len(c[1])))
			benchmarkWords(b, strings.Repeat(c[1], 50))
		})
	}
}

func benchmarkWords(b *testing.B, texts ...string) {
	b.Helper()
	var words []Word
	for i := 0; b.Loop(); i++ {
		words = AppendWords(words[:0], texts[i%len(texts)])
	}
}

// BenchmarkHostile renders messages of the default size limit, and cuts their words.
func BenchmarkHostile(b *testing.B) {
	messages := hostileMessages(10 << 20)
	words := make([]Word, 0, 6<<20)
	for _, name := range slices.Sorted(maps.Keys(messages)) {
		b.Run(name, func(b *testing.B) {
			raw := []byte(messages[name])
			b.ReportAllocs()
			for b.Loop() {
				words = AppendWords(words[:0], Render(raw, Limits{}).Text)
			}
		})
	}
}
