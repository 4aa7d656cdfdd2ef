package original

import (
	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/render"
)

// Limits returns the settings that bound rendering.
func Limits(l config.Limits) render.Limits {
	return render.Limits{Bytes: int(l.MessageSize), Depth: l.MIMEDepth, Parts: l.MIMEParts, HTMLDepth: l.HTMLDepth}
}
