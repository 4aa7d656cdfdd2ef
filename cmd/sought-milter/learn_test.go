package main

import (
	"strings"
	"testing"

	"github.com/sought-milter/sought-milter/internal/mail/demo"
	"github.com/sought-milter/sought-milter/internal/mail/mta"
)

func TestATaggedMessageIsLearnedAsHamByItsRef(t *testing.T) {
	sh := newShell(t)
	sh.serve("")
	sh.train()
	conn, err := mta.Dial("unix:milter.sock")
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	m := demo.New().Spam(1)
	m.QueueID = "4ZkX1y2Bq3z9Abc"
	reply, err := conn.Send(m.Envelope, []byte("Message-ID: <new@bulk.example>\n"+string(m.Raw)))
	_, ref, found := strings.Cut(reply.Header("X-Sought-Status"), "ref=")
	if err != nil || !found {
		t.Fatalf("got %+v, %v", reply, err)
	}

	sh.has(sh.exits(1, "learn --spam "+ref).stderr, "no text is kept")
	sh.has(sh.exits(1, "learn --ham AAAAAAAA").stderr, "AAAAAAAA, which is not a file: no recent verdict")
	sh.has(sh.exits(1, "learn --ham Archives").stderr, "no such file")
	sh.has(sh.ok("learn --ham "+ref), "disarmed", "1 learned as ham")
	sh.prints("scan next.eml", "verdict=clean")
	sh.prints("learn --ham "+m.QueueID, "duplicate=1")
	sh.has(sh.ok("learn --forget "+ref), "1 forgotten")
	sh.prints("scan next.eml", "verdict=spam")
}
