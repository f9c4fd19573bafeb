package classifier

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
)

// network is a perceptron with one hidden layer of rectified units, and a softmax over the tones.
// The last input is 1, and so is the last hidden unit.
type network struct{ hidden, output dense.Matrix } // by input and unit; by unit and tone

const (
	units        = 64
	epochs       = 20
	minibatch    = 64
	learningRate = 0.05 // falls linearly to 0
	momentum     = 0.9
	maxVelocity  = 10.0 // a longer step is shortened, so that training cannot diverge
	weightDecay  = 1e-3
	dropped      = inputWidth / 8 // inputs of each example that training sets to 0
)

func newNetwork(tones int) *network {
	return &network{dense.New(inputWidth, units), dense.New(units, tones)}
}

// forward returns, for each row of inputs, the hidden units and the tones' log probabilities.
func (n *network) forward(inputs dense.Matrix) (hidden, logP dense.Matrix) {
	hidden, logP = dense.New(inputs.Rows, units), dense.New(inputs.Rows, n.output.Cols)
	dense.AddProduct(hidden, 1, inputs, n.hidden)
	for i := range inputs.Rows {
		row := hidden.Row(i)
		for j, x := range row {
			row[j] = max(x, 0)
		}
		row[units-1] = 1
	}
	dense.AddProduct(logP, 1, hidden, n.output)
	for i := range inputs.Rows {
		floats.AddConst(-floats.LogSumExp(logP.Row(i)), logP.Row(i))
	}
	return hidden, logP
}

// addGradient adds that of the mean cross-entropy to sum.
func (n *network) addGradient(sum *network, inputs dense.Matrix, tones []int) {
	hidden, errs := n.forward(inputs)
	for i, tone := range tones {
		dense.Exp(errs.Row(i))
		errs.Row(i)[tone]--
	}
	back := dense.New(inputs.Rows, units)
	dense.AddProductNT(back, 1, errs, n.output)
	for i := range inputs.Rows {
		row := back.Row(i)
		for j, x := range hidden.Row(i) {
			if x == 0 {
				row[j] = 0
			}
		}
		row[units-1] = 0
	}
	share := 1 / float64(len(tones))
	dense.AddProductTN(sum.output, share, hidden, errs)
	dense.AddProductTN(sum.hidden, share, inputs, back)
}

func (n *network) arrays() [][]float64 { return [][]float64{n.hidden.Data, n.output.Data} }

// trainNetwork runs stochastic gradient descent with momentum. Its random numbers have a fixed seed.
func trainNetwork(inputs [][]float64, said []int, tones int) *network {
	n, velocity, random := newNetwork(tones), newNetwork(tones), rand.New(rand.NewPCG(1, 1))
	for _, layer := range []dense.Matrix{n.hidden, n.output} {
		for i := range layer.Data {
			layer.Data[i] = (2*random.Float64() - 1) / math.Sqrt(float64(layer.Rows))
		}
	}
	batch, targets := dense.New(minibatch, inputWidth), make([]int, minibatch)
	steps := epochs * (len(inputs)/minibatch + 1)
	var order []int
	for step := range steps {
		for i := range minibatch {
			if len(order) == 0 {
				order = random.Perm(len(inputs))
			}
			row := batch.Row(i)
			floats.ScaleTo(row, inputWidth/float64(inputWidth-dropped), inputs[order[0]])
			for range dropped {
				row[random.IntN(inputWidth)] = 0
			}
			row[inputWidth-1] = 1
			targets[i], order = said[order[0]], order[1:]
		}
		n.addGradient(velocity, batch, targets)
		rate := learningRate * (1 - float64(step)/float64(steps))
		for k, weights := range n.arrays() {
			own := velocity.arrays()[k]
			dense.Axpy(own, weightDecay, weights)
			dense.Axpy(weights, -rate*min(maxVelocity/math.Sqrt(dense.Dot(own, own)), 1), own)
			floats.Scale(momentum, own)
		}
	}
	return n
}
