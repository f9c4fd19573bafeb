package voice_test

import (
	"fmt"
	"log"

	"github.com/tutti-speech/tutti/pkg/voice"
)

// The model is a toy, which knows four words.
func Example() {
	v, err := voice.Open("testdata/model.tutti")
	if err != nil {
		log.Fatal(err)
	}
	speech, err := v.Say("misa ma")
	if err != nil {
		log.Fatal(err)
	}
	wav := speech.WAV() // for os.WriteFile, or an HTTP response
	fmt.Printf("%s at %d Hz\n", wav[8:12], speech.SampleRate)

	_, err = v.Say("misa hello")
	fmt.Println(err)
	// Output:
	// WAVE at 16000 Hz
	// no pronunciation for "hello"; correct the spelling, give a lexicon that has it, or write it in phonetic notation
}
