package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/thedatashed/xlsxreader"

	"github.com/malm-solver/malm/internal/system/source"
)

// A workbook is read by writing one sheet out as text with tabs, a line for each row.

// maxUnpacked bounds the parts of a workbook together, which may be a thousand times its size.
const maxUnpacked = 256 << 20

// maxParts bounds the parts of a workbook, and its sheets, each of which is sought among them.
const maxParts = 20_000

// The size of a sheet, in the format's standard.
const sheetRows, sheetColumns = 1 << 20, 1 << 14

var (
	errRowOrder  = errors.New("its rows are out of order")
	errCellOrder = errors.New("its cells are out of order")
)

// tooManyParts is the error for more than maxParts.
func tooManyParts() error { return overLimit("has more sheets or parts", strconv.Itoa(maxParts)) }

func isWorkbook(raw []byte) bool { return bytes.HasPrefix(raw, []byte("PK\x03\x04")) }

// workbookText returns a sheet of an .xlsx file as text, and the names of all its sheets.
func workbookText(name string, raw []byte, o Options) (text string, sheets []string, err error) {
	book, dateStyles, err := openWorkbook(raw)
	if err == nil {
		sheets = book.Sheets
		text, err = readSheet(book, dateStyles, o)
	}
	if e, ok := errors.AsType[*source.Error](err); ok {
		e.File = name
	} else if err != nil {
		err = &source.Error{File: name, Msg: "this is not a workbook that can be read: " + source.Abridge(err.Error()), Hint: "save it again as .xlsx, or as CSV"}
	}
	return text, sheets, err
}

func openWorkbook(raw []byte) (book *xlsxreader.XlsxFile, dateStyles []bool, err error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return nil, nil, err
	}
	if len(archive.File) > maxParts {
		return nil, nil, tooManyParts()
	}
	var unpacked uint64 // package zip holds each part to the size that it declares
	for _, part := range archive.File {
		if unpacked += min(part.UncompressedSize64, maxUnpacked+1); unpacked > maxUnpacked {
			return nil, nil, overLimit("unpacks to more", fmt.Sprintf("%d MiB", maxUnpacked>>20))
		}
	}
	if dateStyles, err = prepareArchive(archive); err == nil {
		book, err = xlsxreader.NewReaderZip(archive)
	}
	return book, dateStyles, err
}

func readSheet(book *xlsxreader.XlsxFile, dateStyles []bool, o Options) (string, error) {
	sheet, err := findSheet(book.Sheets, o.Sheet)
	if err != nil {
		return "", err
	}
	dates, err := dateCells((&xlsxreader.XlsxFileCloser{XlsxFile: *book}).GetSheetFileForSheetName(sheet), dateStyles)
	if err != nil {
		return "", err
	}
	w := sheetWriter{dates: dates, decimalComma: o.Decimal == ','}
	for row := range book.ReadRows(sheet) { // to the end, or the reader's goroutine would stay
		if err == nil {
			err = w.write(row)
		}
	}
	return w.text.String(), err
}

func findSheet(sheets []string, name string) (string, error) {
	if len(sheets) == 0 {
		return "", errors.New("it has no sheet")
	}
	if name == "" {
		return sheets[0], nil
	}
	if k := slices.IndexFunc(sheets, func(sheet string) bool { return strings.EqualFold(tidy(sheet), tidy(name)) }); k >= 0 {
		return sheets[k], nil
	}
	return "", &source.Error{Msg: "the workbook has no sheet " + quote(name), Hint: offer(name, "sheets", sheets)}
}

// sheetWriter turns the rows of a sheet into text.
type sheetWriter struct {
	dates        map[string]bool
	decimalComma bool
	text         strings.Builder
	rows         int
	dropped      int // bytes of blanks; they take time, and one shared text can repeat them without end
}

func (w *sheetWriter) write(row xlsxreader.Row) error {
	switch {
	case row.Error != nil:
		return row.Error
	case row.Index <= w.rows || row.Index > sheetRows:
		return errRowOrder
	}
	w.text.WriteString(strings.Repeat("\n", row.Index-w.rows-1))
	w.rows = row.Index
	previous := -1
	for _, cell := range row.Cells {
		column := cell.ColumnIndex()
		if column <= previous || column >= sheetColumns {
			return errCellOrder
		}
		w.text.WriteString(strings.Repeat("\t", column-max(previous, 0)))
		text := w.cellText(cell)
		w.dropped += max(0, len(cell.Value)-len(text))
		if w.text.WriteString(text); w.text.Len()+w.dropped > MaxBytes {
			return &source.Error{Msg: fmt.Sprintf("the sheet is larger than the limit of %d MiB as text", MaxBytes>>20)}
		}
		previous = column
	}
	w.text.WriteByte('\n')
	return nil
}

func (w *sheetWriter) cellText(cell xlsxreader.Cell) string {
	number, err := strconv.ParseFloat(cell.Value, 64)
	switch {
	case cell.Type == xlsxreader.TypeBoolean:
		return strconv.FormatBool(number != 0)
	case cell.Type != xlsxreader.TypeNumerical || err != nil:
		text := strings.Join(strings.Fields(cell.Value), " ")
		if strings.Contains(text, `"`) {
			return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		return text
	case w.dates[cell.Column+strconv.Itoa(cell.Row)]:
		return serialText(number)
	}
	text := cell.Value
	if numeralOf(text).readings() == either && strings.Contains(text, ".") {
		text += "0" // lest 1.234 be taken for grouped thousands
	}
	if w.decimalComma {
		return strings.Replace(text, ".", ",", 1)
	}
	return text
}

// serialText writes out a workbook's count of days, to the millisecond that a workbook keeps.
func serialText(days float64) string {
	const (
		firstDate = 3653      // 1910: a smaller count is a clock time or a duration
		lastDate  = 2_958_466 // the end of 9999
		unixEpoch = 25569
	)
	if !(days >= 0 && days < lastDate) {
		return "a date out of range"
	}
	milliseconds := int64(math.Round(days * secondsPerDay * 1000))
	moment := time.UnixMilli(milliseconds - unixEpoch*secondsPerDay*1000).UTC()
	if days < firstDate {
		return fmt.Sprintf("%02d", milliseconds/time.Hour.Milliseconds()) + moment.Format(":04:05.999")
	}
	return moment.Format("2006-01-02 15:04:05.999")
}
