package style

import "testing"

func sightOf(b *Block) Sight {
	s := Root()
	s.Descend(b, Box)
	return s.Sight()
}

func TestSightSaysWhetherTextTakesUpRoom(t *testing.T) {
	var attributes Attributes
	for range 2 { // the second time from the cache
		for css, want := range map[string]Sight{
			"": Visible, "color:#ddd": Visible, "color:#eee": Blank, "visibility:hidden": Blank,
			"font-size:4px": Visible, "font-size:3px": Tiny, "display:none": Absent,
		} {
			if got := sightOf(attributes.Parse([]byte(css))); got != want {
				t.Errorf("%q: got %d, want %d", css, got, want)
			}
		}
	}
}

// FuzzSheet checks that no CSS hides anything from within a media query.
func FuzzSheet(f *testing.F) {
	for _, css := range []string{
		`p{display:none} .a>b,#c[class~="d"]:not(e){font:0/0 a!important}`,
		`*{color:hsla(1deg,2%,3%,.4);background:#fff url(a);margin:0 -1e9em;clip:rect(0,0,0,0)}`,
		`@supports (a:b){p{opacity:0;height:0;overflow:hidden;transform:scale(0);v\69sibility:hidden}}`,
	} {
		f.Add([]byte(css))
	}
	f.Fuzz(func(t *testing.T, css []byte) {
		new(Attributes).Parse(css)
		var (
			sheet Sheet
			path  Path
			b     Block
		)
		sheet.Reset()
		sheet.Add(css, []byte("(max-width:600px)"))
		path.Push()
		path.AddKey(KeyOf(TagName, []byte("p")))
		sheet.Apply(&b, &path, 1<<20)
		if got := sightOf(&b); got != Visible {
			t.Errorf("%q: got %d", css, got)
		}
	})
}
