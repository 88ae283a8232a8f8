package options

import (
	"errors"
	"io/fs"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/malm-solver/malm/internal/system/source"
)

// maxFileSize is the limit on an option file, in bytes.
const maxFileSize = 1 << 20

// SetArgs sets options from command-line arguments: "key=value", "key value", or a key
// with its value in the next argument. A value loses the quotes round it and keeps
// the spaces in it.
func (o *Options) SetArgs(args []string) error {
	for i := 0; i < len(args); i++ {
		s := scanner{text: args[i]}
		name := s.name()
		if !s.equals() && s.atEnd() {
			if name == "" {
				continue
			}
			if i++; i == len(args) || strings.Contains(args[i], "=") {
				return o.lacksValue(name)
			}
			s = scanner{text: args[i]}
		}
		if err := o.Set(name, unquote(strings.TrimSpace(s.text[s.at:]))); err != nil {
			return err
		}
	}
	return nil
}

// SetText sets options from the text of an option file or environment variable, whose
// name is origin. Items are "key value" or "key=value", a value may be quoted, and #
// starts a comment.
func (o *Options) SetText(origin, text string) error { return o.scan(origin, text, o.Set) }

// scan passes each item of a text to set.
func (o *Options) scan(origin, text string, set func(name, value string) error) error {
	s := scanner{text: text}
	for s.nextItem() {
		start := s.at
		if err := o.scanItem(&s, set); err != nil {
			mistake, _ := errors.AsType[*source.Error](err)
			return source.At(origin, text, start, mistake.Msg, mistake.Hint)
		}
	}
	return nil
}

func (o *Options) scanItem(s *scanner, set func(name, value string) error) error {
	name := s.name()
	s.equals()
	if s.atEnd() || s.peek() == '\n' || s.peek() == '#' {
		return o.lacksValue(name)
	}
	value, closed := s.value()
	if !closed {
		return &source.Error{Msg: "the value of " + source.Abridge(name) + " lacks its closing quote"}
	}
	return set(name, value)
}

// lacksValue returns the error for a name on its own, which may be misspelt too.
func (o *Options) lacksValue(name string) error {
	key := keyOf(source.Plain(name))
	if _, found := o.find(key); !found && !isIpopts(key) {
		return unknown(name)
	}
	return &source.Error{Msg: "the option " + source.Abridge(name) + " has no value"}
}

// Manner is a way of treating the option file.
type Manner int

// The manners.
const (
	Strictly Manner = iota // a file that is named must exist
	AsSolver               // its absence deserves only a warning
	AsIpopt                // also, ipopt.opt is read if none is named, and the first of a repeated option wins
)

// ReadFile sets options from the file that option_file_name gives, if any.
func (o *Options) ReadFile(manner Manner) error {
	file, named := o.OptionFile, o.isGiven(optionFile)
	if manner == AsIpopt && !named {
		file = "ipopt.opt"
	}
	if _, err := os.Stat(file); manner != Strictly && errors.Is(err, fs.ErrNotExist) {
		if o.OptionFile = ""; named {
			o.absentFile = file
		}
		return nil
	}
	o.OptionFile = file
	if info, err := os.Stat(file); file == "" || err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		return nil // Pyomo writes a file even when it has no options for it
	}
	raw, err := source.ReadFile(file, maxFileSize)
	if err != nil {
		return err
	}
	text, err := source.Decode(file, raw)
	if err != nil {
		return err
	}
	set := o.Set
	if manner == AsIpopt {
		set = o.firstOnly()
	}
	err = o.scan(file, text, set)
	o.OptionFile = file // as in Ipopt, one option file cannot lead to another
	return err
}

// firstOnly returns a Set that only checks an option which it has met before.
func (o *Options) firstOnly() func(name, value string) error {
	met := map[string]bool{}
	return func(name, value string) error {
		key := keyOf(source.Plain(name))
		if met[key] {
			return new(Options).Set(name, value)
		}
		met[key] = true
		return o.Set(name, value)
	}
}

// scanner walks over options in text. It sees typographic spaces and quotes as plain
// ones, but returns the text as it is, since a file name may hold anything.
type scanner struct {
	text string
	at   int
}

func (s *scanner) atEnd() bool { return s.at == len(s.text) }

func (s *scanner) peek() rune {
	r, _ := utf8.DecodeRuneInString(s.text[s.at:])
	return source.PlainRune(r)
}

func (s *scanner) next() {
	_, size := utf8.DecodeRuneInString(s.text[s.at:])
	s.at += size
}

// take returns the characters from here on that pass a test.
func (s *scanner) take(test func(rune) bool) string {
	start := s.at
	for !s.atEnd() && test(s.peek()) {
		s.next()
	}
	return s.text[start:s.at]
}

func isBlank(r rune) bool { return r < 0 || r != '\n' && unicode.IsSpace(r) }

func isQuote(r rune) bool { return r == '"' || r == '\'' }

// nextItem skips spaces and comments, and reports whether anything is left.
func (s *scanner) nextItem() bool {
	for {
		s.take(func(r rune) bool { return isBlank(r) || r == '\n' })
		if s.atEnd() || s.peek() != '#' {
			return !s.atEnd()
		}
		s.take(func(r rune) bool { return r != '\n' })
	}
}

func (s *scanner) name() string {
	s.take(isBlank)
	return s.take(func(r rune) bool { return !unicode.IsSpace(r) && r != '=' && r != '#' })
}

// equals skips what lies between a name and its value, and reports whether it has an "=".
func (s *scanner) equals() bool {
	s.take(isBlank)
	found := s.peek() == '='
	if found {
		s.next()
		s.take(isBlank)
	}
	return found
}

// value returns a word, or what stands between quotes on one line.
func (s *scanner) value() (text string, closed bool) {
	quote := s.peek()
	if !isQuote(quote) {
		return s.take(func(r rune) bool { return !unicode.IsSpace(r) && r != '#' }), true
	}
	s.next()
	text = s.take(func(r rune) bool { return r != quote && r != '\n' })
	closed = s.peek() == quote
	s.next()
	return text, closed
}

func unquote(text string) string {
	if s := (scanner{text: text}); isQuote(s.peek()) {
		if inner, closed := s.value(); closed && s.atEnd() {
			return inner
		}
	}
	return text
}
