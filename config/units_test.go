package config

import (
	"encoding"
	"fmt"
	"testing"
)

func TestUnits(t *testing.T) {
	type readable interface {
		encoding.TextUnmarshaler
		fmt.Stringer
	}
	for _, tt := range []struct {
		value readable
		good  map[string]string
		bad   []string
	}{
		{
			new(Duration),
			map[string]string{"90d": "90d", "1d12h": "36h", "0.5d": "12h", "48h": "2d", "5 m": "5m", "90s": "90s", "250ms": "250ms"},
			[]string{"", "90", "d", "1y", "5M", "-1d", "1d-1h", "1e3d", "999999d", "106751d24h", "90 days"},
		},
		{
			new(Size),
			map[string]string{"10MiB": "10MiB", "2GB": "2GB", "1.5 gib": "1536MiB", "2048": "2KiB", "1001": "1001B"},
			[]string{"", "MiB", "10M", "-1", "1,5GB", "infB", "99999999TiB"},
		},
		{new(Mode), map[string]string{"0660": "0660", "666": "0666"}, []string{"", "0980", "4755", "rw-"}},
		{
			new(Network),
			map[string]string{
				"192.0.2.0/24": "192.0.2.0/24", "192.0.2.7": "192.0.2.7/32", "::1": "::1/128",
				"[2001:db8::]/32": "2001:db8::/32", "[::ffff:127.0.0.0]/104": "127.0.0.0/8",
			},
			[]string{"", "localhost", "192.0.2.0/33", "192.0.2.7/24", "fe80::1%eth0"},
		},
	} {
		for text, want := range tt.good {
			if err := tt.value.UnmarshalText([]byte(text)); err != nil || tt.value.String() != want {
				t.Errorf("%T: %q gave %v, %v; want %s", tt.value, text, tt.value, err, want)
			}
		}
		for _, text := range tt.bad {
			if tt.value.UnmarshalText([]byte(text)) == nil {
				t.Errorf("%T: %q was read as %v", tt.value, text, tt.value)
			}
		}
	}
}
