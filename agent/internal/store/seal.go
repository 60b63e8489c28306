package store

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// A sealed value is a CRC-32C, a version byte and the payload. The checksum covers
// the key too, so a value under the wrong key is caught.
const (
	sealVersion = 1
	sealSize    = 5
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	errDamaged = errors.New("damaged: its checksum is wrong")
	errNewer   = errors.New("written by a newer release of wearline, which is needed to read it")
)

func checksum(key, body []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, body)
}

func seal(key, payload []byte) []byte {
	value := append(make([]byte, sealSize, sealSize+len(payload)), payload...)
	value[4] = sealVersion
	binary.BigEndian.PutUint32(value, checksum(key, value[4:]))
	return value
}

func unseal(key, value []byte) ([]byte, error) {
	switch {
	case len(value) < sealSize || binary.BigEndian.Uint32(value) != checksum(key, value[4:]):
		return nil, errDamaged
	case value[4] != sealVersion:
		return nil, errNewer
	}
	return value[sealSize:], nil
}
