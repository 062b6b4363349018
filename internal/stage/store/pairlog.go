package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
)

// A record is its key, the length and the checksum of its payload, a checksum
// of those three, and the payload.
const (
	recordHeaderBytes = len(Key{}) + 12
	logSuffix         = ".log"
)

// PairLog holds the results of pairs. Each process appends to a file of its
// own, so a kill or a full disk tears at most that file's last record.
type PairLog struct {
	dir string

	mutex sync.Mutex
	files []string
	// index goes by the start of a key, to stay small. Reading checks the rest.
	index   map[uint64]location
	writing *os.File
	written int64
	failure error
}

type location struct {
	file   int32
	length uint32
	offset int64
}

func indexKey(key Key) uint64 { return byteOrder.Uint64(key[:]) }

// OpenPairs finds the results of pairs that are stored at this moment.
func (s *Store) OpenPairs() (*PairLog, error) {
	log := &PairLog{dir: filepath.Join(s.dir, pairsFolder), index: map[uint64]location{}}
	entries, err := os.ReadDir(log.dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), logSuffix) {
			if err := log.scan(filepath.Join(log.dir, entry.Name())); err != nil {
				return nil, err
			}
		}
	}
	return log, nil
}

func (l *PairLog) scan(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	l.files = append(l.files, path)
	var header [recordHeaderBytes]byte
	for offset := int64(0); ; {
		if _, err := file.ReadAt(header[:], offset); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		key, at := Key(header[:]), location{int32(len(l.files) - 1), byteOrder.Uint32(header[16:]), offset}
		offset += int64(recordHeaderBytes) + int64(at.length)
		if checksum(header[:24]) != byteOrder.Uint32(header[24:]) || offset > info.Size() {
			return nil
		}
		// A second record of a key may be the replacement of a damaged one.
		if _, err := l.get(key); err != nil {
			l.index[indexKey(key)] = at
		}
	}
}

func (l *PairLog) get(key Key) ([]byte, error) {
	l.mutex.Lock()
	at, found := l.index[indexKey(key)]
	files := l.files
	l.mutex.Unlock()
	if !found {
		return nil, ErrMissing
	}
	file, err := os.Open(files[at.file])
	if err != nil {
		return nil, err
	}
	defer file.Close()
	record := make([]byte, recordHeaderBytes+int(at.length))
	if _, err := file.ReadAt(record, at.offset); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	payload := record[recordHeaderBytes:]
	if Key(record) != key || checksum(payload) != byteOrder.Uint32(record[20:]) {
		return nil, ErrMissing
	}
	return payload, nil
}

func (l *PairLog) put(key Key, payload []byte) error {
	record := append(make([]byte, 0, recordHeaderBytes+len(payload)), key[:]...)
	record = byteOrder.AppendUint32(record, uint32(len(payload)))
	record = byteOrder.AppendUint32(record, checksum(payload))
	record = byteOrder.AppendUint32(record, checksum(record))
	record = append(record, payload...)

	l.mutex.Lock()
	defer l.mutex.Unlock()
	// Nothing may follow a torn record, since reading stops there.
	if l.failure == nil {
		if err := l.append(record); err != nil {
			l.failure = fmt.Errorf("cannot store matches: %w", err)
		}
	}
	if l.failure != nil {
		return l.failure
	}
	l.index[indexKey(key)] = location{int32(len(l.files) - 1), uint32(len(payload)), l.written}
	l.written += int64(len(record))
	return nil
}

func (l *PairLog) append(record []byte) error {
	if l.writing == nil {
		path := filepath.Join(l.dir, strings.ToLower(rand.Text())+logSuffix)
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		l.writing, l.files = file, append(l.files, path)
	}
	_, err := l.writing.Write(record)
	return err
}

// Close makes what was written durable.
func (l *PairLog) Close() error {
	if l.writing == nil {
		return nil
	}
	return errors.Join(l.writing.Sync(), l.writing.Close())
}
