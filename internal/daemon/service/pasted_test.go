package service_test

import (
	"testing"

	"github.com/sought-milter/sought-milter/internal/daemon/service"
)

func TestPastedTextGivesUpItsNames(t *testing.T) {
	for text, want := range map[string]service.Names{
		"X-Sought-Status: spam, score=8.4 tokens=0.99 ref=K3F7Q2AB": {Ref: "K3F7Q2AB"},
		"550 5.7.1 Message matches known spam (ref K3F7Q2AB)":       {Ref: "K3F7Q2AB"},
		`SEEK_ABCD2345 samples=4 "http://shop.example/?ref=7"`:      {Rule: "SEEK_ABCD2345"},
		"X-Sought-Match: kit_abcd2345 samples=9":                    {Rule: "KIT_ABCD2345"},
		"mark_jones@example.org":                                    {},
		"<site_admin@example.org>":                                  {},
		"mark_johnson.sales@example.org":                            {},
		"Invoice: overdue":                                          {},

		"4Xk2Lm0q1Zz: ": {QueueID: "4Xk2Lm0q1Zz"},
		"3F1A2B4C5D":    {QueueID: "3F1A2B4C5D", Sample: "3f1a2b4c5d"},
		"4Xk2Lm0q1Zz: to=<mark_jones@example.org>, relay=local":                {QueueID: "4Xk2Lm0q1Zz"},
		"Mar  4 12:30:01 mx postfix/qmgr[812]: 3F1A2B4C5D: removed":            {QueueID: "3F1A2B4C5D"},
		"Mar  4 12:30:01 mx sm-mta[9]: 624CU1Ab012345: from=<a@example.net>":   {QueueID: "624CU1Ab012345"},
		"mx sought-milter[7]: msg=message queue_id=3F1A2B4C5D verdict=skipped": {QueueID: "3F1A2B4C5D"},
		"250 2.0.0 Ok: queued as 3F1A2B4C5D":                                   {QueueID: "3F1A2B4C5D"},
		"by mx.example.org (Postfix) with ESMTPS id 3F1A2B4C5D":                {QueueID: "3F1A2B4C5D"},
		"level=INFO msg=sample id=0123456789abcdef label=ham":                  {Sample: "0123456789abcdef"},
	} {
		if got := service.Pasted(text); got != want {
			t.Errorf("Pasted(%q) = %+v, want %+v", text, got, want)
		}
	}
}
