package charset

import (
	"bytes"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
)

func TestLabelsAreReadAsClientsReadThem(t *testing.T) {
	for _, c := range []struct{ label, src, want string }{
		{"ISO-8859-1", "it\x92s \x80", "it’s €"},
		{"us-ascii", "caf\xe9", "café"},
		{"utf-8", "caf\xe9 cr\xe8me", "café crème"},
		{"iso-8859-1", "café", "café"},
		{"koi8-r", "Привет", "Привет"},
		{`"GB2312"`, "\xc1\xaa\xcd\xa8", "联通"},
		{"gb2312", "\x95\x32\x82\x36", "𠀀"},
		{"windows-936", "\x95\x32\x82\x36", "𠀀"},
		{"csWindows1252", "é", "é"},
		{"iso-10646-ucs-2", "\xe9\x00", "é"},
		{"ks_c_5601-1987", "\x8c\x63", "똠"},
		{"cp850", "\x82", "é"},
		{"utf-7", "1 +- 1 Hi +Jjo-! +2D3eAA.", "1 + 1 Hi ☺! 😀."},
		{"utf-16", "\x00h\x00i", "hi"},
		{"utf-16", "h\x00i\x00", "hi"},
		{"utf-16", "not really", "not really"},
		{"", "\xff\xfeh\x00i\x00", "hi"},
		{"gbk", BOM + "é", "é"},
		{"ISO-2022-JP", "\x1b$BF|K\\\x1b(B", "日本"},
		{"iso-2022-kr", "\x1b$)C\x0eGQ19\x0f a", "한국 a"},
		{"hz-gb-2312", "~{VPND~}", "中文"},
	} {
		if got := Decode(nil, []byte(c.src), c.label); string(got) != c.want {
			t.Errorf("%q as %s: got %q, want %q", c.src, c.label, got, c.want)
		}
	}
}

func TestUndeclaredAndMislabelledTextIsGuessed(t *testing.T) {
	const (
		japanese = "本日はご注文をいただき、ありがとうございます。"
		russian  = "Ваш заказ отправлен и скоро будет доставлен."
	)
	for _, c := range []struct{ encoding, text string }{
		{"gbk", "您好，我们的课程下周开始，欢迎报名参加。"},
		{"big5", "您好，我們的課程下週開始，歡迎報名參加。"},
		{"shift_jis", japanese},
		{"euc-jp", japanese},
		{"euc-kr", "주문하신 상품이 오늘 발송되었습니다."},
		{"koi8-r", russian},
		{"windows-1251", russian},
		{"windows-874", "ขอบคุณสำหรับการสั่งซื้อ เราจะส่งของให้พรุ่งนี้"},
		{"windows-1252", "Größe und Maße: “déjà vu”, informação, ações… ½ ©®"},
	} {
		enc, err := htmlindex.Get(c.encoding)
		if err != nil {
			t.Fatal(err)
		}
		src, err := enc.NewEncoder().Bytes([]byte(c.text))
		if err != nil {
			t.Fatal(err)
		}
		for _, label := range []string{"", "iso-8859-1", "utf-8", "unknown-8bit", "iso-2022-jp"} {
			if got := Decode(nil, src, label); string(got) != c.text {
				t.Errorf("%s labelled %q: got %q", c.encoding, label, got)
			}
		}
	}
}

func TestFromMetaFindsTheLabel(t *testing.T) {
	for doc, want := range map[string]string{
		`<META http-equiv=Content-Type content="text/html; CHARSET=Big5">é`: "big5",
		`<meta name=a><meta charset = 'koi8-r'/>é`:                          "koi8-r",
		`<meta charset=utf-16>é`:                                            "",
		`<meta name=a>charset=big5 é`:                                       "",
	} {
		if got := FromMeta([]byte(doc)); got != want {
			t.Errorf("%s: got %q, want %q", doc, got, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, label := range []string{"", "utf-7", "utf-16", "iso-2022-jp", "iso-2022-kr", "hz-gb-2312", "gbk", "big5"} {
		f.Add([]byte("<meta charset=a>+AGE-\x1b$BF|\x0eGQ~{VP"), label)
		f.Add([]byte("\xb5\xc4\xca\xc7\xa4\x40\x00"), label)
	}
	f.Fuzz(func(t *testing.T, src []byte, label string) {
		original := bytes.Clone(src)
		got := Decode(nil, src, label+FromMeta(src))
		if !bytes.Equal(src, original) {
			t.Error("the input was changed")
		}
		if !utf8.Valid(got) && !bytes.HasSuffix(src, got) {
			t.Errorf("converted to invalid UTF-8: %q", got)
		}
	})
}

func TestEachStandardLabelGivesTheTableThatClientsUse(t *testing.T) {
	src := []byte("\xb0\xa1\xc4\xe0\x80\x92\xa4\xfd")
	for label := range strings.FieldsSeq(`ibm866 iso-8859-2 iso-8859-3 iso-8859-4 iso-8859-5 iso-8859-6 iso-8859-7
		iso-8859-8 iso-8859-8-i iso-8859-9 iso-8859-10 iso-8859-11 iso-8859-13 iso-8859-14 iso-8859-15 iso-8859-16
		koi8-r koi8-u macintosh tis-620 windows-1250 windows-1251 windows-1253 windows-1254 windows-1255 windows-1256
		windows-1257 windows-1258 x-mac-cyrillic gb18030 big5 euc-jp shift_jis euc-kr x-user-defined`) {
		enc, err := htmlindex.Get(label)
		if err != nil {
			t.Fatal(err)
		}
		got, want := convertLabelled(new([]byte), src, lookup(label)), convert(new([]byte), src, enc)
		if !bytes.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", label, got, want)
		}
	}
}
