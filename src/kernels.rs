//! The vectorised loops that faer lacks: fused sums over several slices, cheap at any length.
//!
//! The loops are plain Rust over eight lanes, inlined into [`vectorized`]. They add in the same
//! order on every instruction set, so the results do not depend on which one is chosen.

use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, MatRef, Par};

pub(crate) const LANES: usize = 8;

/// Entries in a tile: the part of a long vector that several loops share while it is in cache.
pub(crate) const TILE: usize = 512;

/// Runs `work` with the widest vector instructions that this processor has.
///
/// Only inlined code benefits, so mark the closure and what it calls `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    match pulp::Arch::new() {
        pulp::Arch::Scalar => apart(work),
        arch => arch.dispatch(work),
    }
}

/// Keeps the loop for old processors out of its caller.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// A sum that carries its own rounding error along (Knuth's two-sum).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Compensated {
    sum: f64,
    error: f64,
}

impl Compensated {
    #[inline(always)]
    pub(crate) fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let added = sum - self.sum;
        self.error += (self.sum - (sum - added)) + (term - added);
        self.sum = sum;
    }

    #[inline(always)]
    pub(crate) fn total(self) -> f64 {
        if self.sum.is_finite() { self.sum + self.error } else { self.sum }
    }
}

#[inline(always)]
pub(crate) fn add_lanes(lanes: [f64; LANES]) -> f64 {
    // Seeing this last step, the compiler would narrow the whole loop before it to two lanes.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(lanes);
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// `K` sums in one pass: Σ_j `terms([a[j], b[j], ..])`, over the length of the first input.
///
/// Call it inside [`vectorized`]. Its rounding error does not grow with the length.
#[inline(always)]
pub(crate) fn sums<const N: usize, const K: usize>(
    inputs: [&[f64]; N],
    terms: impl Fn([f64; N]) -> [f64; K],
) -> [f64; K] {
    let len = inputs[0].len();
    let mut totals = [Compensated::default(); K];
    for start in (0..len).step_by(TILE) {
        let mut tile = inputs;
        for input in &mut tile {
            *input = &input[start..len.min(start + TILE)];
        }
        let parts = tile_sums(tile, &terms);
        if len <= TILE {
            return parts;
        }
        for (total, part) in totals.iter_mut().zip(parts) {
            total.add(part);
        }
    }
    totals.map(Compensated::total)
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]
fn tile_sums<const N: usize, const K: usize>(
    inputs: [&[f64]; N],
    terms: &impl Fn([f64; N]) -> [f64; K],
) -> [f64; K] {
    let len = inputs[0].len();
    let mut chunks: [&[[f64; LANES]]; N] = [&[]; N];
    for i in 0..N {
        chunks[i] = &inputs[i].as_chunks().0[..len / LANES];
    }
    let mut entries = [0.0; N];
    let mut lanes = [[0.0; LANES]; K];
    for chunk in 0..len / LANES {
        for lane in 0..LANES {
            for i in 0..N {
                entries[i] = chunks[i][chunk][lane];
            }
            let term = terms(entries);
            for k in 0..K {
                lanes[k][lane] += term[k];
            }
        }
    }
    let mut totals = [0.0; K];
    for j in len - len % LANES..len {
        for i in 0..N {
            entries[i] = inputs[i][j];
        }
        let term = terms(entries);
        for k in 0..K {
            totals[k] += term[k];
        }
    }
    if len >= LANES {
        for k in 0..K {
            totals[k] += add_lanes(lanes[k]);
        }
    }
    totals
}

/// `target[j] = entry([a[j], b[j], ..])`. Call it inside [`vectorized`].
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]
pub(crate) fn map_into<const N: usize>(
    target: &mut [f64],
    mut inputs: [&[f64]; N],
    entry: impl Fn([f64; N]) -> f64,
) {
    for i in 0..N {
        inputs[i] = &inputs[i][..target.len()];
    }
    let mut entries = [0.0; N];
    for j in 0..target.len() {
        for i in 0..N {
            entries[i] = inputs[i][j];
        }
        target[j] = entry(entries);
    }
}

/// aᵀb. Call it inside [`vectorized`].
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sums([a, b], |[a, b]| [a * b])[0]
}

/// target += factor · source. Call it inside [`vectorized`].
#[inline(always)]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// target += Σ factor · source, in the terms' order, with one pass over the target for four.
pub(crate) fn add_multiples<'a>(target: &mut [f64], terms: impl Iterator<Item = (f64, &'a [f64])>) {
    vectorized(
        #[inline(always)]
        || {
            let (mut bundle, mut count) = ([(0.0, &[][..]); 4], 0);
            for term in terms {
                bundle[count] = term;
                count = (count + 1) % bundle.len();
                if count == 0 {
                    let [(p, a), (q, b), (r, c), (s, d)] = bundle;
                    for ((((to, a), b), c), d) in target.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                        *to = (*to + p * a) + q * b + r * c + s * d;
                    }
                }
            }
            for &(factor, source) in &bundle[..count] {
                add_scaled(target, factor, source);
            }
        },
    );
}

/// target = factor · matrix · x, or that added to the target.
pub(crate) fn multiply(
    target: &mut [f64],
    mode: Accum,
    factor: f64,
    matrix: MatRef<f64>,
    x: &[f64],
) {
    let (target, x) = (ColMut::from_slice_mut(target), ColRef::from_slice(x));
    matmul(target.as_mat_mut(), mode, matrix, x.as_mat(), factor, Par::Seq);
}

/// A fixed sequence in ±[0.5, 1.5] that favours no direction.
pub(crate) fn scatter(index: usize) -> f64 {
    /// 2⁶⁴ over the golden ratio.
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = (index as u64 + 1).wrapping_mul(GOLDEN);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(GOLDEN);
    let phase = 2.0 * (mixed as f64 / u64::MAX as f64) - 1.0;
    phase + 0.5_f64.copysign(phase)
}

/// `tangent` · `slope`, where what does not move stays put even if the slope is not finite.
#[inline(always)]
pub(crate) fn moved(tangent: f64, slope: f64) -> f64 {
    if tangent == 0.0 { 0.0 } else { tangent * slope }
}

/// a·b, which is 0 if either is, even if the other is not finite.
#[inline(always)]
pub(crate) fn absorbing(a: f64, b: f64) -> f64 {
    if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b }
}

/// target += factor · source, where a zero in either leaves the target alone.
pub(crate) fn add_absorbing(target: &mut [f64], factor: f64, source: &[f64]) {
    vectorized(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(to, &entry)| *to += absorbing(factor, entry)),
    );
}

/// Dividing by a power of two is exact.
pub(crate) fn power_of_two_below(number: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    f64::from_bits(number.to_bits() & EXPONENT).max(f64::MIN_POSITIVE)
}

/// Whether a sum of squares is clear of overflow and of underflow.
#[inline(always)]
pub(crate) fn is_safe_square(square: f64) -> bool {
    (1e-280..1e300).contains(&square)
}

/// ‖a‖∞. It is not finite if an entry is not.
pub(crate) fn largest(a: &[f64]) -> f64 {
    // The bits of sizes are ordered as the sizes are, with NaN last.
    vectorized(
        #[inline(always)]
        || f64::from_bits(a.iter().fold(0, |most, entry| entry.abs().to_bits().max(most))),
    )
}

/// ‖a‖₂, at any scale. It is not finite if an entry is not.
pub(crate) fn norm(a: &[f64]) -> f64 {
    let square = match a.len() {
        0..LANES => dot(a, a),
        _ => vectorized(
            #[inline(always)]
            || dot(a, a),
        ),
    };
    if is_safe_square(square) || square.is_nan() {
        square.sqrt()
    } else {
        rescaled_norm(a.iter().copied())
    }
}

/// ‖a − b‖₂, at any scale. It is not finite if an entry is not.
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let [square] = vectorized(
        #[inline(always)]
        || sums([a, b], |[a, b]| [(a - b) * (a - b)]),
    );
    if is_safe_square(square) || square.is_nan() {
        square.sqrt()
    } else {
        rescaled_norm(a.iter().zip(b).map(|(a, b)| a - b))
    }
}

#[cold]
fn rescaled_norm(entries: impl Iterator<Item = f64> + Clone) -> f64 {
    let largest = entries.clone().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * entries.map(|entry| (entry / largest).powi(2)).sum::<f64>().sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_cover_every_entry_at_every_length() {
        for len in (0..20).chain([TILE - 1, TILE, TILE + 1, 3 * TILE + 5]) {
            let counting: Vec<f64> = (1..=len).map(|j| j as f64).collect();
            let n = len as f64;
            let expected = [n * (n + 1.0) / 2.0, n * (n + 1.0) * (2.0 * n + 1.0) / 6.0];
            assert_eq!(sums([&counting], |[j]| [j, j * j]), expected);
        }
    }

    #[test]
    fn a_long_sum_keeps_its_accuracy() {
        let [total] = sums([&vec![0.1; 1_000_000]], |[entry]| [entry]);
        approx::assert_relative_eq!(total, 1e5, max_relative = 4e-15);
    }

    #[test]
    fn norms_neither_overflow_nor_underflow() {
        for scale in [0.0, 1e-200, 1.0, 1e200] {
            let (a, b) = ([3.0 * scale, 0.0], [0.0, 4.0 * scale]);
            approx::assert_relative_eq!(distance(&a, &b), 5.0 * scale, epsilon = 0.0);
            approx::assert_relative_eq!(norm(&[a[0], b[1]]), 5.0 * scale, epsilon = 0.0);
        }
        assert!(norm(&[1.0, f64::NAN]).is_nan());
    }
}
