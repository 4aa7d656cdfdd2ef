package guard

import (
	"testing"
	"time"
)

func TestArrival(t *testing.T) {
	want := time.Date(2021, 3, 4, 17, 6, 0, 0, time.UTC)
	const other = "1 Jan 2020 00:00:00 +0000\n"
	for name, header := range map[string]string{
		"topmost Received":       "Date: " + other + "Received: by a;\n\tThu, 4 Mar 2021 18:06:00 +0100 (CET)\nReceived: by b; " + other,
		"no semicolon":           "Received: by a id 7 Thu, 04 Mar 2021 17:06:00 GMT\n",
		"Received with no date":  "Received: by a\nDate: 4 Mar 2021 17:06 -0000\n",
		"short year, named zone": "Date: Thursday, 4 March 21 12:06:00 EST\n",
		"twelve-hour clock":      "Date: Mar 4, 2021 5:06:00 PM\n",
		"ctime":                  "Date: Thu Mar  4 09:06:00 PST 2021\n",
		"ctime with no zone":     "Date: Thu Mar  4 17:06:00 2021\n",
		"ISO 8601":               "Date: 2021-03-04T13:36:00.123-03:30\n",
		"offset after GMT":       "Date: 4-Mar-2021 19:06:00 GMT+0200\n",
	} {
		if got, ok := Arrival(message(header + "\n")); !ok || !got.Equal(want) {
			t.Errorf("%s: got %v, %v", name, got, ok)
		}
	}
	for _, date := range []string{"", "soon", "31 Feb 2021 10:00", "4 Mar 2021 25:00", "2021-13-01 10:00", "04/03/2021 10:00"} {
		if got, ok := Arrival(message("Date: " + date + "\n\n")); ok {
			t.Errorf("%q was read as %v", date, got)
		}
	}
}

func FuzzParseDate(f *testing.F) {
	f.Add("Thu, 4 Mar 2021 18:06:00 +0100")
	f.Fuzz(func(t *testing.T, s string) {
		got, ok := parseDate(s)
		if !ok || got.Year() < 1970 || got.Year() > 9999 {
			return
		}
		if again, ok := parseDate(got.Format(time.RFC1123Z)); !ok || !again.Equal(got) {
			t.Errorf("%q gave %v, which reads as %v", s, got, again)
		}
	})
}
