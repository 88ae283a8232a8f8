package table

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"github.com/malm-solver/malm/internal/system/source"
)

// Limits on the XML of a workbook. Without them, what is within maxUnpacked could take thirty
// times as much memory.
const (
	maxDepth    = 64         // spreadsheets nest about a dozen deep
	maxToken    = 512 << 10  // bytes of a tag or a text; a cell holds 32,767 characters, which may be escaped
	maxElements = 10_000_000 // of a part that the sheets share; a plain text takes two
)

// boundedXML is the tokens of a part, up to the first that passes a limit.
type boundedXML struct {
	input           io.LimitedReader // renewed for each token
	decoder         *xml.Decoder
	depth, elements int
	mostElements    int
}

// Token implements xml.TokenReader.
func (b *boundedXML) Token() (xml.Token, error) {
	b.input.N = maxToken
	token, err := b.decoder.Token()
	switch token.(type) {
	case xml.StartElement:
		b.depth, b.elements = b.depth+1, b.elements+1
	case xml.EndElement:
		b.depth--
	}
	switch {
	case b.input.N == 0:
		return nil, overLimit("has a text or a tag longer", fmt.Sprintf("%d KiB", maxToken>>10))
	case b.depth > maxDepth:
		return nil, overLimit("nests its XML deeper", fmt.Sprintf("%d levels", maxDepth))
	case b.elements > b.mostElements:
		return nil, overLimit("has more shared texts or styles", fmt.Sprintf("%d XML elements", b.mostElements))
	}
	return token, err
}

func overLimit(what, limit string) error {
	return &source.Error{Msg: "the workbook " + what + " than the limit of " + limit, Hint: "save the sheet as CSV"}
}

// decode hands the XML of a part to read.
func decode(part *zip.File, mostElements int, read func(*xml.Decoder) error) error {
	r, err := part.Open()
	if err != nil {
		return err
	}
	defer r.Close()
	b := &boundedXML{input: io.LimitedReader{R: r}, mostElements: mostElements}
	b.decoder = xml.NewDecoder(&b.input)
	return read(xml.NewTokenDecoder(b))
}

// decodeShared stores in v a part that the sheets share, and holds all of it to the limits.
func decodeShared(part *zip.File, v any) error {
	return decode(part, maxElements, func(d *xml.Decoder) error {
		if err := d.Decode(v); err != nil {
			return err
		}
		return eachToken(d, func(xml.Token) error { return nil })
	})
}

// eachToken shows the remaining tokens to visit, until it returns an error.
func eachToken(d *xml.Decoder, visit func(xml.Token) error) error {
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(token); err != nil {
			return err
		}
	}
}
