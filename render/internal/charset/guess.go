package charset

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// sampleSize trades the cost of eight trial decodings against their certainty.
const sampleSize = 512

// The commonest characters of each language. They make up a third or more of
// real text, and a few percent of text decoded with the wrong table.
const (
	commonHan = "的一是不了在人有我他中大上以到要就出也你生能而子那得之年作用道行所然家事成方多法如都同起看定天分好小部其些主理心本前因只想日者意力" +
		"十公民此已工使情明性知全三点正外高新金品司商服合加信件地址可和及您请票免网站最月元名位手内市收回提供需各代限系优惠价" +
		"这个们来为国说时会对于发后过么经现当没动还进样开从实业关电话务产资专广联邮费报税额" +
		"這個們來為國說時會對於發後過麼經現當沒動還進樣開從實業關電話務產資專廣聯郵費報網請價優"
	commonHangul  = "이다는의에을를하고가지한로기서사은도리자대으어시있인수정나아일해니스보그것들적부상제게전주습합메신용구만과요면입세광무료내원문"
	commonThai    = "านรอกเงม\u0e48ย\u0e49ล\u0e31ว\u0e35"
	commonRussian = "оеаинтсрвлкм"
)

// guess returns the encoding in which src reads most like a language, or nil without good evidence.
func guess(scratch *[]byte, src []byte) (best encoding.Encoding) {
	bestScore := 0.3
	sample := sampleOf(src)
	if !hasHighRuns(sample) {
		return nil
	}
	for _, candidate := range [...]struct {
		encoding.Encoding
		weigh func(rune) float64
	}{
		{simplifiedchinese.GB18030, weighChinese},
		{traditionalchinese.Big5, weighChinese},
		{japanese.ShiftJIS, weighJapanese},
		{japanese.EUCJP, weighJapanese},
		{korean.EUCKR, weighKorean},
		{charmap.Windows1251, weighRussian},
		{charmap.KOI8R, weighRussian},
		{charmap.Windows874, weighThai},
	} {
		if s := score(convert(scratch, sample, candidate.Encoding), candidate.weigh); s > bestScore {
			best, bestScore = candidate.Encoding, s
		}
	}
	return best
}

// sampleOf returns the first 8-bit bytes of src, with the stretches of ASCII
// between them cut to two bytes.
func sampleOf(src []byte) []byte {
	sample := make([]byte, 0, sampleSize)
	ascii := 2
	for _, c := range src {
		if ascii++; c >= utf8.RuneSelf {
			ascii = 0
		}
		if ascii <= 2 {
			if sample = append(sample, c); len(sample) == sampleSize {
				break
			}
		}
	}
	return slices.Clip(sample)
}

// hasHighRuns tells other scripts from Western text, whose accents and quotes
// stand alone among ASCII and so need no trial decoding.
func hasHighRuns(sample []byte) bool {
	pairs := 0
	for i := 1; i < len(sample); i++ {
		if sample[i]&sample[i-1] >= utf8.RuneSelf && sample[i] != sample[i-1] {
			pairs++
		}
	}
	return pairs >= 2 && pairs*6 >= countHigh(sample)
}

// score returns the mean weight of the characters beyond ASCII. Repeats are
// left out, because rules and padding say nothing about the language.
func score(text []byte, weigh func(rune) float64) float64 {
	sum, count := 0.0, 1.0
	var previous rune
	for _, r := range string(text) {
		if r >= utf8.RuneSelf && r != previous {
			sum, count, previous = sum+weigh(r), count+1, r
		}
	}
	return sum / count
}

func weighChinese(r rune) float64 {
	switch {
	case 0x4E00 <= r && r <= 0x9FFF:
		if strings.ContainsRune(commonHan, r) {
			return 2.5
		}
		return 0
	case r == '，' || r == '。' || r == '、' || r == '：' || r == '！':
		return 2
	case r == utf8.RuneError:
		return -3
	case unicode.IsLetter(r) || unicode.Is(unicode.Co, r):
		return -1
	}
	return 0
}

func weighJapanese(r rune) float64 {
	if 'ぁ' <= r && r <= 'ー' {
		return 1.5
	}
	return min(weighChinese(r), 1.5)
}

func weighKorean(r rune) float64 {
	switch {
	case 0xAC00 <= r && r <= 0xD7A3:
		if strings.ContainsRune(commonHangul, r) {
			return 2
		}
		return 0
	case r == utf8.RuneError:
		return -3
	case unicode.IsLetter(r):
		return -1
	}
	return 0
}

func weighThai(r rune) float64 {
	switch {
	case strings.ContainsRune(commonThai, r):
		return 1
	case unicode.Is(unicode.Thai, r):
		return -0.4
	}
	return -3
}

func weighRussian(r rune) float64 {
	switch {
	case 'а' <= r && r <= 'я':
		if strings.ContainsRune(commonRussian, r) {
			return 1.2
		}
		return 0
	case 'А' <= r && r <= 'Я':
		if strings.ContainsRune(commonRussian, r+'а'-'А') {
			return 0.6
		}
		return -0.3
	}
	return -1.5
}
