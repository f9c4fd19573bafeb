// Mkimage packs a static Go program into a container image.
//
//	mkimage -archive FILE -tag NAME:TAG PROGRAM    for docker load
//	mkimage -folder FOLDER PROGRAM                 its files, for a Dockerfile
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"

	"github.com/tutti-speech/tutti/tools/deploy/image"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "mkimage:", err)
		os.Exit(1)
	}
}

func run() error {
	archive := flag.String("archive", "", "write the image to this `file`")
	tag := flag.String("tag", "", "the image's `name:tag` in the archive")
	folder := flag.String("folder", "", "write the image's files into this new `folder`")
	flag.Parse()
	if flag.NArg() != 1 || (*archive == "") == (*folder == "") || (*archive == "") != (*tag == "") {
		return errors.New("usage: mkimage (-archive FILE -tag NAME:TAG | -folder FOLDER) PROGRAM")
	}
	packed, err := image.New(flag.Arg(0))
	if err != nil {
		return err
	}
	if *folder != "" {
		return packed.WriteFolder(*folder)
	}
	id, err := packed.WriteArchive(*archive, *tag)
	if err == nil {
		fmt.Println(*tag, id)
	}
	return err
}
