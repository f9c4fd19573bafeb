package protocol

import "github.com/tutti-speech/tutti/internal/wire"

var bundleFormat = wire.Format{Name: "bundle of files", Magic: "TUTTIbun", Version: 1}

// EncodeBundle packs the contents of some files, without their names, into one
// object, which costs a store one request instead of dozens.
func EncodeBundle(files [][]byte) []byte {
	size := 8
	for _, file := range files {
		size += 16 + len(file)
	}
	w := bundleFormat.NewWriter(size)
	wire.PutSlices(w, files)
	return w.Bytes()
}

// DecodeBundle reads what EncodeBundle wrote. The files share data's memory.
func DecodeBundle(data []byte) ([][]byte, error) {
	r := bundleFormat.NewReader(data)
	files := wire.Slices[byte](r)
	return files, r.Close()
}
