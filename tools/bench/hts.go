package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// htsRun is the outcome of HTS's speaker-dependent recipe.
type htsRun struct {
	initialise, accumulate, cluster usage
	total                           usage // those, and HHEd's copying and untying
	passes                          []pass
	leaves                          map[string]int
	exported                        pass // HERest on tutti's model, not timed
}

// htsDriver runs the recipe in a folder that tutti exported. It takes the
// features, labels, lists and questions from there, and works in work/. After a
// fault its methods do nothing.
type htsDriver struct {
	htsRun
	ctx      context.Context
	bin, dir string
	edits    usage
	steps    int
	err      error
}

func trainHTS(ctx context.Context, bin, dir string, dim int) (htsRun, error) {
	h := &htsDriver{ctx: ctx, bin: bin, dir: dir}
	for _, folder := range []string{"viterbi", "cmp", "dur", "log"} {
		h.err = errors.Join(h.err, os.MkdirAll(filepath.Join(dir, "work", folder), 0o777))
	}
	config := h.read("hts.conf")
	h.write("work/floored.conf", config, `VFLOORSCALESTR = "Vector 4 0.01 0.01 0.01 0.01"`)
	h.write("work/unfloored.conf", config, "APPLYVFLOOR = F", "APPLYDURVARFLOOR = F", "DURVARFLOORPERCENTILE = 0.0")
	h.write("work/cmp.conf", config, "MINLEAFOCC = 10")
	h.write("work/dur.conf", config, "MINLEAFOCC = 5")

	h.exported = h.pass(&usage{}, "full", "-C hts.conf -w 5000 -H cmp.mmf -N dur.mmf")

	h.announce("initial models")
	h.initialModels(dim)
	h.announce("monophone passes")
	h.flooredPasses("mono")
	for _, set := range []string{"cmp", "dur"} {
		h.edit(&h.edits, set, "mono", "", `MM "transitions" {*.transP}`, "CL full.list")
	}
	for round := range 2 {
		h.announce(fmt.Sprint("clustering ", round+1))
		if round > 0 {
			h.edit(&h.edits, "cmp", "full", "", perTree("UT %[3]s")...)
			h.edit(&h.edits, "dur", "full", "", "UT {*.state[2]}")
		}
		h.trainingPass("full", "-C work/unfloored.conf -w 0 -s work/cmp.stats")
		h.growTrees()
		h.announce(fmt.Sprint("tied passes ", round+1))
		h.flooredPasses("full")
	}

	trees := h.read("work/cmp.inf") + h.read("work/dur.inf")
	h.leaves = map[string]int{
		"mgc":      strings.Count(trees, `"mgc_s`),
		"lf0":      strings.Count(trees, `"lf0_s`),
		"duration": strings.Count(trees, `"dur_s`),
	}
	h.total = sum(h.initialise, h.accumulate, h.cluster, h.edits)
	return h.htsRun, h.err
}

// initialModels trains each phone on the segments that its labels' times give.
func (h *htsDriver) initialModels(dim int) {
	const data = "-C work/floored.conf -S train.scp "
	h.write("work/prototype", outputOptions(dim), prototype(dim))
	h.run(&h.initialise, "HCompV", data+"-M work -o average work/prototype")
	h.write("work/floors.mmf", outputOptions(dim), h.read("work/vFloors"))
	for phone := range strings.FieldsSeq(h.read("mono.list")) {
		if h.err != nil {
			return
		}
		if strings.ContainsAny(phone, `"/`) {
			h.err = fmt.Errorf("HInit needs a file named after the phone %s; use a corpus with plain phone names", phone)
			return
		}
		segments := data + "-I mono.mlf -m 1 -u tmvw -w 5000 -H work/floors.mmf -l " + phone
		h.run(&h.initialise, "HInit", segments+" -M work/viterbi -o "+phone+" work/prototype")
		if h.err != nil {
			h.err = fmt.Errorf("%w\nHTS needs timed labels in which each phone lasts five frames at least once", h.err)
			return
		}
		h.run(&h.initialise, "HRest", segments+" -M work/cmp -g work/dur/"+phone+" work/viterbi/"+phone)
	}
	h.write("work/durFloors", durationFloors())
	for _, set := range [][2]string{{"cmp", "vFloors"}, {"dur", "durFloors"}} {
		h.write("work/edit.hed", "FV work/"+set[1])
		h.run(&h.edits, "HHEd",
			fmt.Sprintf("-B -C hts.conf -p -i -d work/%[1]s -w work/%[1]s.mmf work/edit.hed mono.list", set[0]))
	}
}

func (h *htsDriver) trainingPass(labels, args string) {
	h.passes = append(h.passes, h.pass(&h.accumulate, labels, args+" -H work/cmp.mmf -N work/dur.mmf"))
}

func (h *htsDriver) flooredPasses(labels string) {
	for range 5 {
		h.trainingPass(labels, "-C hts.conf -w 5000")
	}
}

// pass runs HERest with the recipe's beam, and saves binary models in work/.
func (h *htsDriver) pass(total *usage, labels, args string) pass {
	output := h.run(total, "HERest", fmt.Sprintf(
		"%s -B -S train.scp -I %[2]s.mlf -m 1 -u tmvwdmv -t 1500 100 5000 -M work -R work %[2]s.list %[2]s.list",
		args, labels))
	if h.err != nil {
		return pass{}
	}
	var p pass
	p, h.err = parsePass(output)
	return p
}

var passReport = regexp.MustCompile(`average log prob per frame = (\S+)\s+- total frames seen += (\S+)`)

func parsePass(output string) (pass, error) {
	match := passReport.FindStringSubmatch(output)
	if match == nil {
		return pass{}, errors.New("HERest reported no likelihood; use -keep and read its log")
	}
	logLik, err1 := strconv.ParseFloat(match[1], 64)
	frames, err2 := strconv.ParseFloat(match[2], 64)
	return pass{logLik, int(frames)}, errors.Join(err1, err2)
}

// growTrees clusters both output streams in one run of HHEd, which spares it a
// second loading of the untied models.
func (h *htsDriver) growTrees() {
	var tokens []string // a duration model's occupancy is its count of tokens
	for line := range strings.Lines(h.read("work/cmp.stats")) {
		if f := strings.Fields(line); len(f) > 2 {
			tokens = append(tokens, strings.Join([]string{f[0], f[1], f[2], f[2]}, " "))
		}
	}
	h.write("work/dur.stats", tokens...)
	grow := func(set string, trees ...string) {
		h.edit(&h.cluster, set, "full", "-m -a 1.0 -r 1",
			"RO 0 work/"+set+".stats", "TR 0", h.read("questions.hed"), strings.Join(trees, "\n"), "ST work/"+set+".inf")
	}
	grow("cmp", perTree("TB 0 %s_s%d_ %s")...)
	grow("dur", "TB 0 dur_s2_ {*.state[2]}")
}

// perTree formats a command with the stream, state and items of each output tree.
func perTree(format string) (commands []string) {
	for _, stream := range [][2]string{{"mgc", "1"}, {"lf0", "2-4"}} {
		for state := 2; state <= 6; state++ {
			items := fmt.Sprintf("{*.state[%d].stream[%s]}", state, stream[1])
			commands = append(commands, fmt.Sprintf(format, stream[0], state, items))
		}
	}
	return commands
}

// edit runs HHEd's commands on the working models of one set, "cmp" or "dur".
func (h *htsDriver) edit(total *usage, set, labels, args string, commands ...string) {
	h.write("work/edit.hed", commands...)
	h.run(total, "HHEd", fmt.Sprintf(
		"%s -B -C work/%[2]s.conf -p -i -H work/%[2]s.mmf -w work/%[2]s.mmf work/edit.hed %s.list", args, set, labels))
}

func (h *htsDriver) run(total *usage, program, args string) string {
	if h.err != nil {
		return ""
	}
	command := exec.CommandContext(h.ctx, filepath.Join(h.bin, program), strings.Fields("-A -T 1 "+args)...)
	command.Dir = h.dir
	output, err := measure(command, total)
	h.steps++
	h.write(fmt.Sprintf("work/log/%03d-%s", h.steps, program), string(output))
	h.err = errors.Join(err, h.err)
	return string(output)
}

func (h *htsDriver) announce(step string) {
	if h.err == nil {
		log.Print("HTS: ", step)
	}
}

func (h *htsDriver) read(name string) string {
	var data []byte
	if h.err == nil {
		data, h.err = os.ReadFile(filepath.Join(h.dir, name))
	}
	return string(data)
}

func (h *htsDriver) write(name string, lines ...string) {
	if h.err == nil {
		h.err = os.WriteFile(filepath.Join(h.dir, name), []byte(strings.Join(lines, "\n")+"\n"), 0o666)
	}
}
