//! Values with a Jacobian from dual numbers, beside the same written by hand.
//!
//! The hand-written ones make one fused pass, with four sums at a time so that it vectorises.

use std::hint::black_box;

use paretoprox::{Objectives, Problem, Scalar, Variables};

use crate::timing::{header, seconds, show};
use crate::{Outcome, entry};

type ByHand = fn(&[f64], &mut [f64], &mut [f64]);

fn jos1(x: &[f64], values: &mut [f64], jacobian: &mut [f64]) {
    let (n, (first, second)) = (x.len() as f64, jacobian.split_at_mut(x.len()));
    let (factor, mut sums) = (2.0 / n, [[0.0; 4]; 2]);
    let mut add = |x: &[f64], first: &mut [f64], second: &mut [f64]| {
        for (lane, &v) in x.iter().enumerate() {
            sums[0][lane] += v * v;
            sums[1][lane] += (v - 2.0) * (v - 2.0);
            (first[lane], second[lane]) = (factor * v, factor * (v - 2.0));
        }
    };
    let ((x, x_tail), (first, first_tail)) = (x.as_chunks::<4>(), first.as_chunks_mut::<4>());
    let (second, second_tail) = second.as_chunks_mut::<4>();
    x.iter().zip(first).zip(second).for_each(|((x, first), second)| add(x, first, second));
    add(x_tail, first_tail, second_tail);
    values.copy_from_slice(&sums.map(|lanes| lanes.iter().sum::<f64>() / n));
}

/// Here the exponential sets the pace, and it is taken once for each variable.
fn fds(x: &[f64], values: &mut [f64], jacobian: &mut [f64]) {
    let n = x.len() as f64;
    let (first, rest) = jacobian.split_at_mut(x.len());
    let (second, third) = rest.split_at_mut(x.len());
    let growth = (x.iter().sum::<f64>() / n).exp();
    let (quartic_factor, hump_factor, share) = (1.0 / (n * n), 1.0 / (n * (n + 1.0)), growth / n);
    let (mut sums, mut rank) = ([0.0, growth, 0.0], 0.0);
    for (((&v, first), second), third) in x.iter().zip(first).zip(second).zip(third) {
        rank += 1.0;
        let cube = quartic_factor * rank * (v - rank).powi(3);
        let hump = hump_factor * rank * (n + 1.0 - rank) * (-v).exp();
        sums = [sums[0] + cube * (v - rank), sums[1] + v * v, sums[2] + hump];
        (*first, *second, *third) = (4.0 * cube, share + 2.0 * v, -hump);
    }
    values.copy_from_slice(&sums);
}

/// JOS1 through the plain slice.
struct Plain(usize);

impl Objectives for Plain {
    fn num_variables(&self) -> usize {
        self.0
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = x.iter().map(|&v| v * v).sum::<S>() / x.len() as f64;
        f[1] = x.iter().map(|&v| (v - 2.0).powi(2)).sum::<S>() / x.len() as f64;
    }
}

pub fn compare(
    label: &str,
    size: usize,
    problem: &Problem,
    mut by_hand: impl FnMut(&[f64], &mut [f64], &mut [f64]),
) -> Outcome {
    let (m, n) = (problem.num_objectives(), problem.num_variables());
    let x: Vec<f64> = (0..n).map(|j| (j as f64).sin()).collect();
    let (mut values, mut jacobian) = (vec![0.0; m], vec![0.0; m * n]);
    let hand = seconds(|| by_hand(black_box(&x), black_box(&mut values), black_box(&mut jacobian)));
    let expected = [values.clone(), jacobian.clone()].concat();
    let mut evaluator = problem.evaluator()?;
    let ours = seconds(|| evaluator.linearize(black_box(&x), &mut values, &mut jacobian));
    approx::assert_relative_eq!(
        [values, jacobian].concat()[..],
        expected[..],
        max_relative = 1e-9,
        epsilon = 1e-12
    );
    println!("| {label} | {size} | {} | {} | {:.2} |", show(hand), show(ours), ours / hand);
    Ok(())
}

pub fn beside_hand_written() -> Outcome {
    header(&["Problem", "n", "By hand", "Ours", "Ours over by hand"]);
    for (name, by_hand) in [("JOS1", jos1 as ByHand), ("FDS", fds)] {
        for n in [50, 1000, 100_000, 1_000_000] {
            compare(name, n, &entry(name, n)?.problem(), by_hand)?;
        }
    }
    for n in [10, 50, 1000] {
        compare("JOS1, slice", n, &Problem::new(Plain(n)), jos1)?;
    }
    for n in [10, 50, 1000] {
        let sums = Problem::from_fn(n, 2, |x, f| {
            f[0] = x.sum(|_, v| v * v) / n as f64;
            f[1] = x.sum(|_, v| (v - 2.0).powi(2)) / n as f64;
        });
        compare("JOS1, closure", n, &sums, jos1)?;
        compare(
            "JOS1, slice in a closure",
            n,
            &Problem::from_fn(n, 2, |x, f| Plain(n).eval(x, f)),
            jos1,
        )?;
    }
    crate::stencils::beside_hand_written()
}
