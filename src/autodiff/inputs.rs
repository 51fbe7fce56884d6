//! The inputs of the outer function, numbered in the order in which `eval` first reads them.

use std::ops::Range;

use crate::error::Result;
use crate::memory::filled;

/// What an input stands for. A reduction is known by its position among the reductions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Variable(usize),
    Reduction(usize),
    /// The change with x of a reduction's derivative by one of the scalars that it takes.
    Mixed {
        reduction: usize,
        scalar: usize,
    },
}

/// What the first pass over the objectives found, and the later ones replay.
#[derive(Default)]
pub(super) struct Inputs {
    /// Every input but those of the slice.
    sources: Vec<Source>,
    /// The inputs that stand for the entries of the slice, if it was touched.
    pub(super) slice: Range<usize>,
    /// Each reduction's value and input.
    pub(super) results: Vec<(f64, usize)>,
    /// The reductions' derivatives by the scalars that they take, one after another.
    pub(super) partials: Vec<f64>,
    /// For each variable, its input if it was read through `at`.
    variable_inputs: Vec<Option<u32>>,
}

impl Inputs {
    #[inline]
    pub(super) fn clear(&mut self) {
        for source in self.sources.drain(..) {
            if let Source::Variable(j) = source {
                self.variable_inputs[j] = None;
            }
        }
        self.slice = 0..0;
        self.results.clear();
        self.partials.clear();
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.sources.len() + self.slice.len()
    }

    #[inline]
    pub(super) fn source(&self, input: usize) -> Source {
        match input {
            _ if input < self.slice.start => self.sources[input],
            _ if input < self.slice.end => Source::Variable(input - self.slice.start),
            _ => self.sources[input - self.slice.len()],
        }
    }

    #[inline]
    pub(super) fn variable_input(&self, j: usize) -> Option<usize> {
        self.variable_inputs.get(j).copied().flatten().map(|input| input as usize)
    }

    pub(super) fn record_variable(&mut self, j: usize, n: usize, input: usize) -> Result<()> {
        if self.variable_inputs.is_empty() {
            self.variable_inputs = filled(None, n)?;
        }
        self.variable_inputs[j] = u32::try_from(input).ok();
        self.sources.push(Source::Variable(j));
        Ok(())
    }

    #[inline]
    pub(super) fn record_reduction(&mut self, value: f64, input: usize) {
        self.sources.push(Source::Reduction(self.results.len()));
        self.results.push((value, input));
    }

    pub(super) fn record_mixed(&mut self, scalar: usize) {
        self.sources.push(Source::Mixed { reduction: self.results.len() - 1, scalar });
    }
}
