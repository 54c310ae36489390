//! Recursive convolution: a fitted matrix function applied to a signal, step by step.

use crate::wire::line_fit::Lags;

/// The lags of one matrix function, at both ends. Over a step its output is gain·input + rest.
pub struct Filter {
    pub size: usize,
    /// The last input, then each lag's output.
    states: Vec<f64>,
    pub gain: Vec<f64>,
    pub rest: Vec<f64>,
}

/// Adds matrix·input at each end.
#[inline(always)]
pub fn add_product(size: usize, matrix: &[f64], input: impl Fn(usize) -> f64, output: &mut [f64]) {
    let (matrix, output) = (&matrix[..size * size], &mut output[..2 * size]);
    for column in 0..size {
        let (near, far) = (input(column), input(size + column));
        for row in 0..size {
            output[row] += matrix[row * size + column] * near;
            output[size + row] += matrix[row * size + column] * far;
        }
    }
}

impl Filter {
    pub fn new(size: usize, terms: usize) -> Self {
        Filter { size, states: vec![0.0; terms * 2 * size], gain: vec![0.0; size * size], rest: vec![0.0; 2 * size] }
    }

    /// Each lag's new output is a·(its old one) + b·(the old input) + c·(the new input), with `weights` [a, b, c].
    pub fn prepare(&mut self, lags: &Lags, weights: &[[f64; 3]]) {
        // With the usual numbers of conductors as constants, the loops over them unroll.
        match self.size {
            1 => self.prepare_for(1, lags, weights),
            2 => self.prepare_for(2, lags, weights),
            3 => self.prepare_for(3, lags, weights),
            4 => self.prepare_for(4, lags, weights),
            size => self.prepare_for(size, lags, weights),
        }
    }

    #[inline(always)]
    fn prepare_for(&mut self, size: usize, lags: &Lags, weights: &[[f64; 3]]) {
        let last = &self.states[..2 * size];
        self.gain.fill(0.0);
        self.rest.fill(0.0);
        for ((residues, states), [a, b, c]) in
            lags.0.chunks_exact(size * size).zip(self.states.chunks_exact(2 * size)).zip(weights)
        {
            self.gain[..size * size].iter_mut().zip(residues).for_each(|(gain, residue)| *gain += c * residue);
            add_product(size, residues, |k| a * states[k] + b * last[k], &mut self.rest);
        }
    }

    pub fn advance(&mut self, input: &[f64], weights: &[[f64; 3]]) {
        let (last, lags) = self.states.split_at_mut(input.len());
        for (states, [a, b, c]) in lags.chunks_exact_mut(input.len()).zip(&weights[1..]) {
            states
                .iter_mut()
                .zip(&*last)
                .zip(input)
                .for_each(|((state, last), input)| *state = a * *state + b * last + c * input);
        }
        last.copy_from_slice(input);
    }
}
