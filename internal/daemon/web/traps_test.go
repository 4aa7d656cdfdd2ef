package web

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/sought-milter/sought-milter/milter"
)

func TestThePageSuggestsTraps(t *testing.T) {
	s := newSite(t).login()
	s.get("/traps").says("1 trap in force", "Nothing to suggest")
	for i := range byte(6) {
		for recipient, status := range map[string]string{"ghost@example.org": "5.1.1", "relayed@example.net": "5.7.1"} {
			s.service.Traps.Rejected(milter.Rejection{
				Recipient: recipient, Status: status, Client: netip.AddrFrom4([4]byte{198, 18, i, 1}), Sender: fmt.Sprintf("a@spam%d.example", i),
			})
		}
	}
	s.get("/traps").says("6 refusals · 6 networks · 1 day", "under a week", "traps add ghost@example.org").omits("relayed")

	s.service.Traps.Rejected(milter.Rejection{Recipient: "ghost@example.org", Status: "5.1.1", Login: "alice"})
	s.get("/traps").says("Nothing to suggest")
}
