package config

import (
	"fmt"
	"io/fs"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// A Duration is written as for [time.ParseDuration], or with days in front:
// "5m", "12h", "90d", "1d12h".
type Duration time.Duration

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(text []byte) error {
	bad := fmt.Errorf(`%q is not a duration; write a number and a unit, such as "20s", "5m", "12h" or "90d"`, text)
	rest := strings.Join(strings.Fields(string(text)), "")
	var days time.Duration
	if count, after, ok := strings.Cut(rest, "d"); ok {
		n, ok := scale(count, int64(day))
		if !ok {
			return bad
		}
		days, rest = time.Duration(n), "0s"+after
	}
	v, err := time.ParseDuration(rest)
	if err != nil || v > math.MaxInt64-days {
		return bad
	}
	*d = Duration(days + v)
	return nil
}

// String returns the duration in the largest unit that it is a multiple of.
func (d Duration) String() string {
	units := []unit{{"d", int64(day)}, {"h", int64(time.Hour)}, {"m", int64(time.Minute)}, {"s", int64(time.Second)}}
	if s, ok := inUnits(int64(d), units); ok {
		return s
	}
	return time.Duration(d).String()
}

// A Size is a number of bytes, written bare or with a unit: "10MiB", "2GB".
type Size int64

func sizeUnits() []unit {
	return []unit{
		{"TiB", 1 << 40}, {"TB", 1e12}, {"GiB", 1 << 30}, {"GB", 1e9},
		{"MiB", 1 << 20}, {"MB", 1e6}, {"KiB", 1 << 10}, {"kB", 1e3}, {"B", 1}, {"", 1},
	}
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Size) UnmarshalText(text []byte) error {
	for _, u := range sizeUnits() {
		if number, ok := strings.CutSuffix(strings.ToLower(strings.TrimSpace(string(text))), strings.ToLower(u.name)); ok {
			if n, ok := scale(strings.TrimSpace(number), u.size); ok {
				*s = Size(n)
				return nil
			}
		}
	}
	return fmt.Errorf(`%q is not a size; write a number of bytes, or one such as "10MiB" or "2GB"`, text)
}

// String returns the size in the largest unit that it is a multiple of.
func (s Size) String() string {
	if text, ok := inUnits(int64(s), sizeUnits()); ok {
		return text
	}
	return "0B"
}

type unit struct {
	name string
	size int64
}

func inUnits(n int64, units []unit) (string, bool) {
	for _, u := range units {
		if n != 0 && n%u.size == 0 {
			return strconv.FormatInt(n/u.size, 10) + u.name, true
		}
	}
	return "", false
}

// scale multiplies a plain decimal number by size, unless that overflows.
func scale(number string, size int64) (int64, bool) {
	f, err := strconv.ParseFloat(number, 64)
	if f *= float64(size); err != nil || strings.Trim(number, "0123456789.") != "" || f >= math.MaxInt64 {
		return 0, false
	}
	return int64(math.Round(f)), true
}

// A Mode is file permissions, written in octal and in quotes: "0660".
type Mode fs.FileMode

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *Mode) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(strings.TrimSpace(string(text)), 8, 9)
	if err != nil {
		return fmt.Errorf(`%q is not a file mode; write it in octal, such as "0660"`, text)
	}
	*m = Mode(n)
	return nil
}

// String returns the mode in octal.
func (m Mode) String() string { return fmt.Sprintf("%04o", uint32(m)) }

// A Network is written in CIDR notation, or as one address. Postfix's brackets
// around IPv6 are accepted.
type Network struct{ netip.Prefix }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (n *Network) UnmarshalText(text []byte) error {
	s := strings.NewReplacer("[", "", "]", "").Replace(strings.TrimSpace(string(text)))
	if a, err := netip.ParseAddr(s); err == nil {
		s += "/" + strconv.Itoa(a.BitLen())
	}
	p, err := netip.ParsePrefix(s)
	if err != nil {
		return fmt.Errorf(`%q is not a network; write one such as "192.0.2.0/24", "2001:db8::/32" or "192.0.2.7"`, text)
	}
	// Networks grant trust, so a slip must not widen one.
	if p != p.Masked() {
		return fmt.Errorf("%q has host bits set; write %q for the network or %q for the host", text, p.Masked(), p.Addr())
	}
	if p.Addr().Is4In6() {
		p = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-96)
	}
	n.Prefix = p
	return nil
}
