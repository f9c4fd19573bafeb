package audio

// crc8 guards a FLAC frame's header: x⁸ + x² + x + 1.
func crc8(data []byte) (crc byte) {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}

// crc16Tables[n][b] is the CRC of byte b followed by n zeros.
var crc16Tables = func() (tables [8][256]uint16) {
	for b := range 256 {
		crc := uint16(b) << 8
		for n := range tables {
			for range 8 {
				crc = crc<<1 ^ crc>>15*0x8005
			}
			tables[n][b] = crc
		}
	}
	return tables
}()

// crc16 guards a whole FLAC frame: x¹⁶ + x¹⁵ + x² + 1.
func crc16(data []byte) (crc uint16) {
	t := &crc16Tables
	for ; len(data) >= 8; data = data[8:] {
		crc = t[5][data[2]] ^ t[4][data[3]] ^ t[3][data[4]] ^ t[2][data[5]] ^ t[1][data[6]] ^ t[0][data[7]] ^
			t[7][data[0]^byte(crc>>8)] ^ t[6][data[1]^byte(crc)]
	}
	for _, b := range data {
		crc = crc<<8 ^ t[0][b^byte(crc>>8)]
	}
	return crc
}
