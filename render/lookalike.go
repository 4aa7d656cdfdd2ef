package render

import (
	"strings"
	"unicode/utf8"
)

// script is an alphabet whose letters can stand in for another's.
type script uint8

const (
	noScript script = iota
	latin
	cyrillic
	greek
	borrowed // Armenian and Cherokee, which only ever lend letters here
	scripts
)

func scriptOf(r rune) script {
	switch {
	case r < 0x02B0:
		return latin
	case 0x0370 <= r && r < 0x0400:
		return greek
	case 0x0400 <= r && r < 0x0530:
		return cyrillic
	case 0x0530 <= r && r < 0x0590, 0x13A0 <= r && r < 0x1400:
		return borrowed
	}
	return noScript
}

// Each table is a list of pairs: a letter, then the ASCII letter it passes for.
// Twins cannot be told from it in common fonts; cousins only come close.
const (
	cyrillicTwins = "аaсcеeоoрpхxуyіiјjѕsһhԁdԛqԝwӏlАAВBСCЕEНHКKМMОOРPТTХXУYІIЈJЅS"
	greekTwins    = "οoνvΑAΒBΕEΖZΗHΙIΚKΜMΝNΟOΡPΤTΥYΧX"
	cousins       = "вbкkмmнhтtпnгrиuьbшwѵvүyҮYԌGӀI" + "αaβbγyεeηnιiκkμuρpτtυuχxωwςc" +
		"օoոnսuհhզqցgՕOՏSՍU" + "ᎪAᏴBᏟCᎠDᎬEᏀGᎻHᎥiᎫJᏦKᏞLᎷMᏢPᎡRᏚSᎢTᏙVᎳWᎩYᏃZ"

	// Small capitals, and letters with a stroke or hook, have no decomposition.
	latinVariants = "ᴀaʙbᴄcᴅdᴇeꜰfɢgʜhɪiᴊjᴋkʟlᴍmɴnᴏoᴘpꞯqʀrꜱsᴛtᴜuᴠvᴡwʏyᴢz" +
		"ıiȷjɑaɡgɩiøoØOłlŁLđdĐDħhĦHŧtŦTƒf"
)

// passesFor returns the ASCII letter that table pairs with r, or 0.
func passesFor(table string, r rune) rune {
	if i := strings.IndexRune(table, r); i >= 0 && r >= utf8.RuneSelf {
		return rune(table[i+utf8.RuneLen(r)])
	}
	return 0
}

// twinOf returns the letter that table pairs with the ASCII letter r, or 0.
func twinOf(table string, r rune) rune {
	if i := strings.IndexRune(table, r); i >= 0 && r < utf8.RuneSelf {
		twin, _ := utf8.DecodeLastRuneInString(table[:i])
		return twin
	}
	return 0
}

func plainLatin(r rune) rune {
	if r < 0x02B0 || 0x1D00 <= r && r < 0x1D2C || 0xA720 <= r && r < 0xA800 {
		if plain := passesFor(latinVariants, r); plain != 0 {
			return plain
		}
	}
	return r
}

// transcribe returns the letter of the target script that r passes for, or r.
func transcribe(r rune, target script) rune {
	if scriptOf(r) == target {
		return r
	}
	ascii := r
	if r >= utf8.RuneSelf {
		if ascii = passesFor(cyrillicTwins+greekTwins+cousins, r); ascii == 0 {
			return r
		}
	}
	twin := ascii
	switch target {
	case cyrillic:
		twin = twinOf(cyrillicTwins+"кkмmтtпnгrиuьb", ascii)
	case greek:
		twin = twinOf(greekTwins+"αaιiκkρpυuχx", ascii)
	default:
	}
	if twin == 0 {
		return r
	}
	return twin
}

func hasTwin(r rune, s script) bool {
	switch s {
	case cyrillic:
		return strings.ContainsRune(cyrillicTwins, r)
	case greek:
		return strings.ContainsRune(greekTwins, r)
	default:
		return r < utf8.RuneSelf && strings.IndexByte(cyrillicTwins+greekTwins, byte(r)) >= 0
	}
}

// trueScript returns the script that a word of several is really in: the one
// with most letters that have no twin, and so cannot be a disguise.
func trueScript(word string) script {
	var own [scripts]int
	var present [scripts]bool
	for i := 0; i < len(word); {
		g := glyphAt(word, i)
		i += g.size
		if g.class != letter {
			continue
		}
		s := scriptOf(g.base)
		present[s] = true
		if !hasTwin(g.base, s) {
			own[s]++
		}
	}
	switch {
	case own[cyrillic] > own[latin] && own[cyrillic] >= own[greek]:
		return cyrillic
	case own[greek] > own[latin] && (!present[latin] || own[greek] > 1):
		return greek
	}
	return latin
}
