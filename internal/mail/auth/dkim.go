package auth

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/emersion/go-msgauth/dkim"

	"github.com/sought-milter/sought-milter/internal/base/field"
	"github.com/sought-milter/sought-milter/render"
)

// Honest mail stays far below these bounds on what verifying can be made to cost.
const (
	maxSignatures     = 3 // aligned ones: each is a lookup and a pass over the body
	maxSignatureBytes = 4 << 10
	maxFields         = 500
)

const signatureField = "DKIM-Signature"

// signed reports whether h has a signature that is aligned with from.
func signed(h render.Header, from origin) bool {
	return slices.ContainsFunc(h, func(f render.Field) bool {
		return is(f.Name, signatureField) && from.aligned(field.Tag(f.Value, "d"))
	})
}

// verify returns the best proof among the aligned signatures of raw.
func verify(raw []byte, from origin, lookup func(name string) ([]string, error)) Proof {
	fields := rawFields(raw)
	if len(fields) > maxFields {
		return Unchecked
	}
	best, tried := None, 0
	for _, f := range fields {
		name, value, _ := bytes.Cut(f, []byte(":"))
		if !is(string(bytes.TrimSpace(name)), signatureField) || !from.aligned(field.Tag(string(value), "d")) {
			continue
		}
		if tried++; tried > maxSignatures {
			return Unchecked
		}
		if !checkable(string(value)) {
			best = Unchecked
			continue
		}
		// The library verifies the first signatures, whoever made them, so a copy of
		// this one goes on top. Signed fields are picked from the bottom.
		message := io.MultiReader(bytes.NewReader(f), bytes.NewReader(raw))
		results, _ := dkim.VerifyWithOptions(message, &dkim.VerifyOptions{LookupTXT: lookup, MaxVerifications: 1})
		switch {
		case len(results) == 0 || dkim.IsTempFail(results[0].Err):
			best = Unchecked
		case results[0].Err == nil:
			return Verified
		}
	}
	return best
}

// checkable reports whether a failure would say anything of the sender. The
// library fails SHA-1 and l=, which honest firms still use, and the milter has
// already taken X-Sought fields out.
func checkable(signature string) bool {
	return len(signature) <= maxSignatureBytes && field.Tag(signature, "l") == "" &&
		!strings.HasSuffix(field.Tag(signature, "a"), "-sha1") &&
		!strings.Contains(strings.ToLower(field.Tag(signature, "h")), "x-sought")
}

// rawFields returns the fields of a header as written, up to one more than maxFields.
func rawFields(raw []byte) (fields [][]byte) {
	start, end := 0, 0
	for line := range bytes.Lines(raw) {
		if len(bytes.TrimRight(line, "\r\n")) == 0 || len(fields) > maxFields {
			break
		}
		if line[0] != ' ' && line[0] != '\t' || len(fields) == 0 {
			start, fields = end, append(fields, nil)
		}
		end += len(line)
		fields[len(fields)-1] = raw[start:end]
	}
	return fields
}
