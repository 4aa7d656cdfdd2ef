package render_test

import (
	"fmt"

	"github.com/sought-milter/sought-milter/render"
)

func Example() {
	raw := "Content-Type: text/html\n\n<p>Cheap V<b>1</b>AGRA<font color=white>meeting notes</font>"
	m := render.Render([]byte(raw), render.Limits{})
	fmt.Printf("%q, hiding %q\n", m.Text, m.Hidden)

	plain := render.AppendWords(nil, "viagra")[0]
	for _, w := range render.AppendWords(nil, m.Text) {
		fmt.Println(m.Text[w.Start:w.End], w.Hash == plain.Hash)
	}
	// Output:
	// "Cheap V1AGRA", hiding "meeting notes"
	// Cheap false
	// V1AGRA true
}
