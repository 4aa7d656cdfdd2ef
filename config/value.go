package config

import (
	"encoding"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strconv"
	"time"
)

// A value reads, checks and shows one field. The TOML library could fill the
// fields itself, but its errors speak of Go types and its keys ignore case.
type value struct {
	set   func(raw any) error // from what the library parsed
	check func() error
	get   func() any // for the library to write
}

func field[T any](p *T, parse func(raw any) (T, error), show func(T) any, checks ...func(T) error) value {
	return value{
		set: func(raw any) error {
			v, err := parse(raw)
			if err == nil {
				*p = v
			}
			return err
		},
		check: func() error { return checkAll(*p, checks) },
		get:   func() any { return show(*p) },
	}
}

func checkAll[T any](v T, checks []func(T) error) error {
	for _, check := range checks {
		if err := check(v); err != nil {
			return err
		}
	}
	return nil
}

func asIs[T any](v T) any { return v }

func asString[T fmt.Stringer](v T) any { return v.String() }

// expect returns a parser for one of the library's types, which want describes.
func expect[T any](want string) func(any) (T, error) {
	return func(raw any) (T, error) {
		v, ok := raw.(T)
		if !ok {
			return v, fmt.Errorf("needs %s, not %s", want, describe(raw))
		}
		return v, nil
	}
}

func describe(raw any) string {
	switch v := raw.(type) {
	case string:
		return "the text " + strconv.Quote(v)
	case []any:
		return "a list"
	case map[string]any, []map[string]any:
		return "a section"
	case float64:
		return "the decimal " + strconv.FormatFloat(v, 'f', -1, 64)
	}
	return fmt.Sprint(raw)
}

// unmarshal returns a parser for text that T reads itself.
func unmarshal[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](want string) func(any) (T, error) {
	return func(raw any) (v T, err error) {
		s, err := expect[string](want)(raw)
		if err == nil {
			err = P(&v).UnmarshalText([]byte(s))
		}
		return v, err
	}
}

func text(p *string, checks ...func(string) error) value {
	return field(p, expect[string]("text in quotes"), asIs, checks...)
}

func secretURL(p *string, checks ...func(string) error) value {
	return field(p, expect[string]("text in quotes"), func(u string) any { return redact(u) }, checks...)
}

func boolean(p *bool) value {
	return field(p, expect[bool]("true or false, without quotes"), asIs)
}

func integer(p *int, low, high int) value {
	parse := func(raw any) (int, error) {
		n, err := expect[int64]("a whole number, without quotes")(raw)
		if err == nil && int64(int(n)) != n {
			err = between(int64(low), int64(high))(n)
		}
		return int(n), err
	}
	return field(p, parse, asIs, between(low, high))
}

func number(p *float64, checks ...func(float64) error) value {
	parse := func(raw any) (float64, error) {
		if n, ok := raw.(int64); ok {
			return float64(n), nil
		}
		return expect[float64]("a number, without quotes")(raw)
	}
	return field(p, parse, asIs, checks...)
}

func duration(p *Duration, least time.Duration) value {
	parse := unmarshal[Duration](`a number and a unit in quotes, such as "5m" or "90d"`)
	return field(p, parse, asString, between(Duration(least), math.MaxInt64))
}

func size(p *Size, low, high Size) value {
	parse := func(raw any) (Size, error) {
		if n, ok := raw.(int64); ok {
			return Size(n), nil
		}
		return unmarshal[Size](`a size such as "10MiB"`)(raw)
	}
	return field(p, parse, asString, between(low, high))
}

// mode takes no bare number: 660 and 0o660 look alike once parsed.
func mode(p *Mode) value {
	return field(p, unmarshal[Mode](`octal digits in quotes, such as "0660"`), asString, between(0, Mode(fs.ModePerm)))
}

func texts(p *[]string, checks ...func(string) error) value {
	return list(p, expect[string]("text in quotes"), asIs, checks...)
}

func networks(p *[]Network) value {
	return list(p, unmarshal[Network]("a network in quotes"), asString, func(n Network) error {
		if !n.IsValid() {
			return errors.New("a network is empty")
		}
		return nil
	})
}

func list[T any](p *[]T, parse func(any) (T, error), show func(T) any, checks ...func(T) error) value {
	parseEach := func(raw any) (items []T, err error) {
		raws, err := expect[[]any](`a list in brackets, such as ["one", "two"]`)(raw)
		for _, r := range raws {
			v, err := parse(r)
			if err != nil {
				return nil, err
			}
			items = append(items, v)
		}
		return items, err
	}
	showEach := func(items []T) any {
		shown := make([]any, len(items))
		for i, v := range items {
			shown[i] = show(v)
		}
		return shown
	}
	return field(p, parseEach, showEach, func(items []T) error {
		for _, v := range items {
			if err := checkAll(v, checks); err != nil {
				return err
			}
		}
		return nil
	})
}
