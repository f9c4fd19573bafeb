package prosody

const (
	toneLead       = 0.1  // seconds by which a command may start before its syllable
	initialLead    = 0.05 // the same, where the search starts
	toneStep       = 0.01 // seconds between the times that are tried
	maxPlaces      = 48   // a long syllable takes longer steps
	minToneSeconds = 0.04 // seconds
)

// pulses is a syllable's one or two tone commands. Their times are places on a grid.
type pulses struct {
	syllable                int
	origin, step, minLength int    // the grid's first frame and spacing, and the fewest places in a command
	times                   [4]int // the onset and offset of each
	terms                   []term

	steps []signal  // the response to a step at each place, until all have settled
	gram  []float64 // their inner products
}

func (p *pulses) frame(place int) int { return p.origin + place*p.step }

// newPulses returns nil for a syllable without commands.
func (f *fit) newPulses(index int, s Syllable, polarities string) *pulses {
	p := &pulses{syllable: index, origin: s.Start - f.Frames(toneLead)}
	length := min(s.End, len(f.LogF0)) - p.origin
	p.step = max(f.Frames(toneStep), (length+maxPlaces-1)/maxPlaces, 1)
	lead := f.Frames(initialLead)
	first := (s.Start - lead - p.origin + p.step - 1) / p.step
	last := (length - lead) / p.step
	if last-first < 2 || polarities == "00" {
		return nil
	}
	middle := (first + last) / 2
	p.minLength = max(min(f.Frames(minToneSeconds)/p.step, middle-first), 1)
	if len(polarities) != 2 {
		polarities = "??"
	}
	for half, bounds := range [2][2]int{{first, middle}, {middle, last}} {
		if polarities[half] != '0' {
			copy(p.times[2*len(p.terms):], bounds[:])
			p.terms = append(p.terms, term{sign: signOf(polarities[half]), penalty: tonePenalty})
		}
	}

	n := length/p.step + 1
	p.steps, p.gram = make([]signal, n), make([]float64, n*n)
	for i := range n {
		p.steps[i] = f.weightedResponse(signal{}, f.gt, p.frame(i), p.frame(n-1)+len(f.gt))
		for j := range i + 1 {
			p.gram[i*n+j] = p.steps[i].dot(p.steps[j])
			p.gram[j*n+i] = p.gram[i*n+j]
		}
	}
	p.place(p.times)
	return p
}

func signOf(polarity byte) float64 {
	switch polarity {
	case '+':
		return 1
	case '-':
		return -1
	}
	return 0
}

func (p *pulses) place(times [4]int) {
	p.times = times
	for k := range p.terms {
		t, onset := &p.terms[k], p.steps[times[2*k]]
		t.signal = signal{onset.start, append(t.values[:0], onset.values...)}
		t.add(-1, p.steps[times[2*k+1]])
	}
}

// movePulses gives a syllable's commands better times and amplitudes, with the
// others fixed. It tries every place for each two neighbouring times in turn.
func (f *fit) movePulses(index int) (moved bool) {
	p := f.pulses[index]
	for _, t := range p.terms {
		f.residual.add(t.amplitude, t.signal)
	}
	correlations := make([]float64, len(p.steps))
	for i, step := range p.steps {
		correlations[i] = step.dot(f.residual)
	}
	first, last := f.freeRange(index)
	count := 2 * len(p.terms)
	gaps := [3]int{p.minLength, 0, p.minLength} // between each time and the next
	best := p.times
	bestGain, amplitudes := p.gain(&best, correlations)
	for k := range count - 1 {
		times, from, to := best, first, last
		if k > 0 {
			from = times[k-1] + gaps[k-1]
		}
		if k+2 < count {
			to = times[k+2] - gaps[k+1]
		}
		for times[k] = from; times[k] <= to; times[k]++ {
			for times[k+1] = times[k] + gaps[k]; times[k+1] <= to; times[k+1]++ {
				if gain, found := p.gain(&times, correlations); gain > bestGain+1e-9 {
					best, bestGain, amplitudes = times, gain, found
					moved = true
				}
			}
		}
	}
	p.place(best)
	for k := range p.terms {
		p.terms[k].amplitude = amplitudes[k]
		f.residual.add(-amplitudes[k], p.terms[k].signal)
	}
	return moved
}

// freeRange returns the first and last place that the neighbours' commands leave free.
func (f *fit) freeRange(index int) (first, last int) {
	p := f.pulses[index]
	last = len(p.steps) - 1
	if index > 0 {
		before := f.pulses[index-1]
		first = max((before.frame(before.times[2*len(before.terms)-1])-p.origin+p.step-1)/p.step, 0)
	}
	if index+1 < len(f.pulses) {
		after := f.pulses[index+1]
		last = min((after.frame(after.times[0])-p.origin)/p.step, last)
	}
	return first, last
}

// gain returns how much commands at these times can lower the cost, and with what
// amplitudes. The correlations are the steps' inner products with the residual.
func (p *pulses) gain(times *[4]int, correlations []float64) (float64, [2]float64) {
	n := len(p.steps)
	product := func(a, b, c, d int) float64 { return p.gram[a*n+c] - p.gram[a*n+d] - p.gram[b*n+c] + p.gram[b*n+d] }
	a, b, c, d := times[0], times[1], times[2], times[3]
	r0 := correlations[a] - correlations[b]
	g0 := product(a, b, a, b) + p.terms[0].penalty
	s0 := p.terms[0].sign
	if len(p.terms) == 1 {
		x := clampToSign(r0/g0, s0)
		return x * r0, [2]float64{x}
	}
	r1 := correlations[c] - correlations[d]
	g1 := product(c, d, c, d) + p.terms[1].penalty
	s1 := p.terms[1].sign
	shared := product(a, b, c, d)
	if x, y := g1*r0-shared*r1, g0*r1-shared*r0; x*s0 >= 0 && y*s1 >= 0 {
		scale := 1 / (g0*g1 - shared*shared)
		return (x*r0 + y*r1) * scale, [2]float64{x * scale, y * scale}
	}
	x, y := clampToSign(r0/g0, s0), clampToSign(r1/g1, s1)
	if x*r0 >= y*r1 {
		return x * r0, [2]float64{x, 0}
	}
	return y * r1, [2]float64{0, y}
}
