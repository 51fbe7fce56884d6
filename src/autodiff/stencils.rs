//! Sums of terms that have several arguments: `W` variables, and `K` scalars from outside.
//!
//! A term is evaluated once for each argument, and once for each pair of them. Once the loop over
//! the arguments is unrolled, the compiler shares what those evaluations have in common.
#![allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]

use std::marker::PhantomData;

use super::bends::{Bends, Entry, Kind};
use super::dual::Term;
use super::reductions::Target;
use super::scalar::Scalar;
use super::taylor::Partials;
use crate::error::{Result, check_index};
use crate::kernels::{Compensated, LANES, add_lanes, add_scaled, dot, vectorized};
use crate::memory::{cleared, reserve};

/// Terms in a batch, whose slopes wait on the stack until they are added to the gradient.
const BATCH: usize = 16 * LANES;

/// Σ_t term(t, its variables, `scalars`), differentiated up to the order of `S`.
pub(super) struct Stencil<'a, S, F, const W: usize, const K: usize> {
    pub(super) x: &'a [f64],
    pub(super) scalars: [f64; K],
    pub(super) term: &'a F,
    pub(super) order: PhantomData<S>,
}

impl<S: Scalar, F, const W: usize, const K: usize> Stencil<'_, S, F, W, K>
where
    F: Fn(usize, [Term; W], [Term; K]) -> Term,
{
    /// The evaluations that give a term's value and slopes.
    const PASSES: usize = if S::ORDER == 0 || W + K == 0 { 1 } else { W + K };

    /// A term's value, its derivative by argument a, and that by a and b. It is called through a
    /// pointer for the same reason as a plain sum's.
    #[inline]
    fn jet(
        term: &F,
        t: usize,
        values: [f64; W],
        scalars: [f64; K],
        a: usize,
        b: usize,
    ) -> [f64; 3] {
        let seed =
            |value, k| Term::argument(value, S::ORDER >= 1 && k == a, S::ORDER == 2 && k == b);
        let (mut variables, mut outer) = ([Term::from(0.0); W], [Term::from(0.0); K]);
        for k in 0..W {
            variables[k] = seed(values[k], k);
        }
        for k in 0..K {
            outer[k] = seed(scalars[k], W + k);
        }
        term(t, variables, outer).jet(S::ORDER)
    }

    #[inline(always)]
    fn evaluate(&self, t: usize, values: [f64; W], a: usize, b: usize) -> [f64; 3] {
        let jet: fn(_, _, _, _, _, _) -> _ = Self::jet;
        jet(self.term, t, values, self.scalars, a, b)
    }

    /// A term's value, and its slopes by the variables and by the scalars.
    #[inline(always)]
    fn linearize(&self, t: usize, values: [f64; W]) -> (f64, [f64; W], [f64; K]) {
        let (mut value, mut by_variables, mut by_scalars) = (0.0, [0.0; W], [0.0; K]);
        for a in 0..Self::PASSES {
            let slope;
            [value, slope, _] = self.evaluate(t, values, a, usize::MAX);
            if a < W {
                by_variables[a] = slope;
            } else if a < W + K {
                by_scalars[a - W] = slope;
            }
        }
        (value, by_variables, by_scalars)
    }

    /// The sum of `count` terms, of which term t takes the variables from t on.
    #[inline(always)]
    pub(super) fn over_windows(&self, count: usize, target: Target) -> Result<(f64, Partials<K>)> {
        let Target { gradient, factor, square, bends } = target;
        let has_slopes = S::ORDER > 0 && !gradient.is_empty();
        let (mut total, mut by_scalars) = (Compensated::default(), [Compensated::default(); K]);
        // The gradient is zeroed just ahead of the terms, while it is in cache.
        let (mut zeroed, mut slopes) = (0, [[0.0; BATCH]; W]);
        vectorized(
            #[inline(always)]
            || {
                *square = 0.0;
                for start in (0..count).step_by(BATCH) {
                    let len = BATCH.min(count - start);
                    let (part, partials) = self.batch(start, len, &mut slopes);
                    total.add(part);
                    by_scalars.iter_mut().zip(partials).for_each(|(sum, part)| sum.add(part));
                    if has_slopes && W > 0 {
                        let end = start + len + W - 1;
                        gradient[std::mem::replace(&mut zeroed, end)..end].fill(0.0);
                        for a in 0..W {
                            add_scaled(&mut gradient[start + a..], factor, &slopes[a][..len]);
                        }
                        let done =
                            &gradient[start..if start + len == count { end } else { start + len }];
                        *square += dot(done, done);
                    }
                }
            },
        );
        gradient[zeroed..].fill(0.0);
        let mut partials =
            Partials { slopes: by_scalars.map(Compensated::total), ..Partials::ZERO };
        if let Some(bends) = bends.filter(|_| S::ORDER == 2) {
            let places = |t: usize| std::array::from_fn(|a| t + a);
            partials.bends = self.record_bends(count, places, bends)?;
        }
        Ok((total.total(), partials))
    }

    /// The sums of `len` terms from `start` on, and of their slopes by the scalars.
    #[inline(always)]
    fn batch(&self, start: usize, len: usize, slopes: &mut [[f64; BATCH]; W]) -> (f64, [f64; K]) {
        let (mut totals, mut partials) = ([0.0; LANES], [[0.0; LANES]; K]);
        for first in (0..len / LANES).map(|chunk| chunk * LANES) {
            let (mut chunks, mut chunk_slopes) = ([[0.0; LANES]; W], [[0.0; LANES]; W]);
            for a in 0..W {
                chunks[a].copy_from_slice(&self.x[start + first + a..][..LANES]);
            }
            // Going backwards, the first bounds check on the closure's own data covers all eight.
            for lane in (0..LANES).rev() {
                let mut values = [0.0; W];
                for a in 0..W {
                    values[a] = chunks[a][lane];
                }
                let (value, by_variables, by_scalars) =
                    self.linearize(start + first + lane, values);
                totals[lane] += value;
                for a in 0..W {
                    chunk_slopes[a][lane] = by_variables[a];
                }
                for k in 0..K {
                    partials[k][lane] += by_scalars[k];
                }
            }
            for a in 0..W {
                slopes[a][first..][..LANES].copy_from_slice(&chunk_slopes[a]);
            }
        }
        let (mut total, mut partial) = (add_lanes(totals), partials.map(add_lanes));
        for t in len - len % LANES..len {
            let values = std::array::from_fn(|a| self.x[start + t + a]);
            let (value, by_variables, by_scalars) = self.linearize(start + t, values);
            total += value;
            (0..W).for_each(|a| slopes[a][t] = by_variables[a]);
            (0..K).for_each(|k| partial[k] += by_scalars[k]);
        }
        (total, partial)
    }

    /// The sum of one term for each tuple of variables.
    #[inline(always)]
    pub(super) fn over_tuples(&self, tuples: &[[usize; W]], target: Target) -> Result<f64> {
        let Target { gradient, factor, bends, .. } = target;
        let has_slopes = S::ORDER > 0 && !gradient.is_empty();
        let (x, mut total) = (self.x, Compensated::default());
        gradient.fill(0.0);
        for (start, batch) in (0..).step_by(BATCH).zip(tuples.chunks(BATCH)) {
            let mut part = 0.0;
            for (t, tuple) in (start..).zip(batch) {
                let mut values = [0.0; W];
                for a in 0..W {
                    check_index("in a tuple, the variable", tuple[a], x.len())?;
                    values[a] = x[tuple[a]];
                }
                let (value, slopes, _) = self.linearize(t, values);
                part += value;
                if has_slopes {
                    (0..W).for_each(|a| gradient[tuple[a]] += factor * slopes[a]);
                }
            }
            total.add(part);
        }
        if let Some(bends) = bends.filter(|_| S::ORDER == 2) {
            self.record_bends(tuples.len(), |t| tuples[t], bends)?;
        }
        Ok(total.total())
    }

    /// Records the second derivatives that involve a variable, and returns the rest.
    fn record_bends(
        &self,
        count: usize,
        places: impl Fn(usize) -> [usize; W],
        bends: &mut Bends,
    ) -> Result<[[f64; K]; K]> {
        let n = self.x.len();
        if W > 0 {
            bends.begin(Kind::Local, n)?.fill(0.0);
            reserve(&mut bends.entries, count.saturating_mul(W * (W - 1) / 2))?;
            cleared(&mut bends.mixed, K * n)?;
        }
        let mut by_scalars = [[0.0; K]; K];
        for t in 0..count {
            let places = places(t);
            let values = places.map(|j| self.x[j]);
            for a in 0..W + K {
                for b in 0..a + 1 {
                    let [_, _, value] = self.evaluate(t, values, a, b);
                    if b >= W {
                        by_scalars[a - W][b - W] += value;
                    } else if a >= W {
                        bends.mixed[(a - W) * n + places[b]] += value;
                    } else if a == b {
                        bends.diagonal[places[a]] += value;
                    } else if places[a] == places[b] {
                        bends.diagonal[places[a]] += 2.0 * value;
                    } else {
                        let (j, k) = (places[a] as u32, places[b] as u32);
                        bends.entries.push(Entry { row: j.max(k), column: j.min(k), value });
                    }
                }
            }
        }
        Ok(by_scalars)
    }
}
