package textfile

import (
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

var thaiSentences = []string{
	"วันนี้อากาศดีมาก เราจะไปเดินเล่นที่สวนกัน\n",
	"แม่ซื้อน้ำแข็งมาจากตลาดเมื่อเช้า",
	"name,text\na1,“เด็ก ๆ ชอบเล่น iPad ที่บ้านของยาย”…\n",
}

func encode(t testing.TB, e encoding.Encoding, text string) []byte {
	data, err := e.NewEncoder().Bytes([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestThaiCodePage(t *testing.T) {
	for _, want := range append(thaiSentences, strings.Repeat(thaiSentences[0], 20)+"เเมว\n") { // a typist's two เ for แ
		if got, err := Decode("f", encode(t, charmap.Windows874, strings.ReplaceAll(want, "\n", "\r\n"))); got != want ||
			err != nil {
			t.Errorf("%q gives %q, %v", want, got, err)
		}
	}
}

func TestOtherCodePagesAreNeverThai(t *testing.T) {
	const chinese = "今天的天气很好我们一起去公园散步是不是有人在这里说中国话"
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		encoding encoding.Encoding
		text     string
	}{
		{charmap.Windows1252, "¿Qué pasó? ÇA A ÉTÉ «déjà» Größe ação"},
		{simplifiedchinese.GBK, chinese + "，。"},
		{simplifiedchinese.GBK, chinese + "鑫喆"},
		{traditionalchinese.Big5, "今天的天氣很好，我們一起去公園散步。"},
		{japanese.EUCJP, "今日は天気がいいので公園を散歩します。"},
		{japanese.ShiftJIS, "今日は天気がいいので公園を散歩します。"},
		{korean.EUCKR, "오늘은 날씨가 좋아서 공원에 갑니다"},
		{charmap.Windows1251, "Сегодня хорошая погода, ИДЁМ ГУЛЯТЬ"},
		{charmap.KOI8R, "Сегодня хорошая погода, идём гулять"},
		{charmap.Windows1253, "Σήμερα ο καιρός είναι ΚΑΛΟΣ"},
	} {
		letters, text := []rune(c.text), c.text
		for range 1000 {
			if got, err := Decode("f", encode(t, c.encoding, text)); err == nil &&
				strings.ContainsFunc(got, func(r rune) bool { return 'ก' <= r && r <= '๛' }) {
				t.Fatalf("%q in %v is read as %q", text, c.encoding, got)
			}
			text = ""
			for range 1 + random.IntN(40) {
				text += string(letters[random.IntN(len(letters))])
			}
		}
	}
}
