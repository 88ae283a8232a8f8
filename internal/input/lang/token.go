package lang

import (
	"fmt"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/source"
)

// offset is a place in the text of a model, in bytes.
type offset int32

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	openCurly           // these two end a statement as well
	closeCurly
	endOfStatement
	numberToken
	stringToken
	nameToken // keywords too: the parser knows them by their place
	prime
	closeRound
	closeSquare
	dot

	// A line that ends in one of the rest goes on.
	openRound
	openSquare
	comma
	colon
	dots
	plus
	minus
	times
	over
	caret
	equal
	atMost
	atLeast
	less
	greater
	unequal
)

func (k tokenKind) continuesLine() bool { return k >= openRound }
func (k tokenKind) compares() bool      { return k >= equal }

func (k tokenKind) String() string {
	return [...]string{
		endOfFile: "the end of the file", endOfStatement: "the end of the statement",
		openCurly: `"{"`, closeCurly: `"}"`,
		numberToken: "a number", stringToken: "a text in quotes", nameToken: "a name",
		prime: `"'"`, closeRound: `")"`, closeSquare: `"]"`, dot: `"."`, openRound: `"("`, openSquare: `"["`,
		comma: `","`, colon: `":"`, dots: `".."`, plus: `"+"`, minus: `"-"`, times: `"*"`, over: `"/"`, caret: `"^"`,
		equal: `"="`, atMost: `"<="`, atLeast: `">="`, less: `"<"`, greater: `">"`, unequal: `"!="`,
	}[k]
}

type token struct {
	kind   tokenKind
	at     offset
	number float64
	text   string // of a name or a string
	word   *word  // of a name; the parser looks it up
}

// is reports whether t is the given keyword.
func (t token) is(keyword string) bool { return t.kind == nameToken && t.text == keyword }

func (t token) String() string {
	if t.kind == nameToken {
		return t.word.String()
	}
	return t.kind.String()
}

// word is a name. All its occurrences share one word, so looking it up costs nothing.
type word struct {
	text   string
	symbol *symbol // what it stands for at present, or nil
}

// String returns the word in quotes, for messages.
func (w *word) String() string { return strconv.Quote(source.Abridge(w.text)) }

// lexicon holds the words of a model, by their keys.
type lexicon struct {
	words map[string]*word
	limit int
}

// key is the same for names that differ only in typography, such as x₁ and x1.
func key(name string) string { return norm.NFKC.String(name) }

// intern returns the word for a name, spelt as it came first.
func (l lexicon) intern(name string, at offset) *word {
	w := l.words[key(name)]
	if w == nil {
		if len(l.words) >= l.limit {
			fail(at, fmt.Sprintf("the model has more than the limit of %d names", l.limit), "give them indices instead")
		}
		w = &word{text: norm.NFC.String(name)}
		l.words[key(name)] = w
	}
	return w
}

// mistake is an error in a model. The lexer, the parser and the builder raise it
// with fail, and attempt returns it.
type mistake struct {
	at        offset
	msg, hint string
}

func fail(at offset, msg, hint string) { panic(&mistake{at, msg, hint}) }

// abort ends an attempt with an error that has its own place, in a data file or in a --set.
type abort struct{ err error }

// attempt runs f, which works on the given text, and returns what it failed with.
func attempt(file, text string, f func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *mistake:
			err = source.At(file, text, int(r.at), r.msg, r.hint)
		case *memory.Shortage:
			r.Work = "reading the model"
			err = &source.Error{File: file, Msg: r.Error()}
		case abort:
			err = r.err
		default:
			panic(r)
		}
	}()
	f()
	return nil
}
