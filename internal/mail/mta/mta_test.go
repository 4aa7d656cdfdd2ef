package mta

import (
	"net"
	"reflect"
	"testing"

	"github.com/emersion/go-milter"
)

func TestSplit(t *testing.T) {
	tests := map[string]struct {
		raw    string
		fields []Field
		body   string
	}{
		"LF":            {"A: 1\n\t2\nB:\n\nx\ny", []Field{{"A", " 1\n\t2"}, {"B", ""}}, "x\r\ny\r\n"},
		"CRLF":          {"A: 1\r\n 2\r\n\r\n\r\nx\r\n", []Field{{"A", " 1\n 2"}}, "\r\nx\r\n"},
		"mbox line":     {"From a@x Mon 10:00\nA : 1\n", []Field{{"A", " 1"}}, ""},
		"no blank line": {"A: 1\nnot a field: x\n", []Field{{"A", " 1"}}, "not a field: x\r\n"},
		"NUL":           {"A: 1\x002\n", []Field{{"A", " 1"}}, ""},
		"empty":         {},
	}
	for name, tt := range tests {
		if fields, body := split([]byte(tt.raw)); !reflect.DeepEqual(fields, tt.fields) || string(body) != tt.body {
			t.Errorf("%s: got %q and %q", name, fields, body)
		}
	}
}

// chatty answers every step, as most milters do.
type chatty struct{ milter.NoOpMilter }

func (chatty) MailFrom(from string, _ *milter.Modifier) (milter.Response, error) {
	if from == "grey@example.net" {
		return milter.NewResponseStr('y', "451 4.7.1 later"), nil
	}
	return milter.RespContinue, nil
}

func (chatty) Body(m *milter.Modifier) (milter.Response, error) {
	return milter.RespAccept, m.InsertHeader(1, "X-Seen", m.Macros["i"]+"\n\t"+m.Headers.Get("Subject"))
}

func TestSendToAMilterThatAnswersEveryStep(t *testing.T) {
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer ln.Close()
	server := milter.Server{NewMilter: func() milter.Milter { return chatty{} }, Actions: milter.OptAddHeader}
	go func() { _ = server.Serve(ln) }()
	c, err := Dial("inet:" + ln.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()

	for _, tt := range []struct {
		env            Envelope
		action, header string
	}{
		{Envelope{Client: "192.0.2.1", QueueID: "Q1", Recipients: []string{"a@example.org"}}, "deliver", "Q1 hi"},
		{Envelope{Client: "192.0.2.1", Sender: "grey@example.net"}, "tempfail", ""},
		{Envelope{Client: "2001:db8::1", QueueID: "Q3"}, "deliver", "Q3 hi"},
	} {
		reply, err := c.Send(tt.env, []byte("Subject: hi\n\nbody\n"))
		if err != nil || reply.Action != tt.action || reply.Header("x-seen") != tt.header {
			t.Errorf("%+v: got %+v, %v", tt.env, reply, err)
		}
	}
}
