//! Least-squares problems of Moré, Garbow and Hillstrom, with one objective for each residual.

use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal};
use super::pareto_set::ParetoSet::{Curve, Point};
use super::terms_from;
use crate::{Number, Variables};

const SOURCE: &str = "Moré, Garbow and Hillstrom (1981), as given in MOProblems.jl";

pub(super) fn entries() -> Vec<Entry> {
    vec![mgh9(), mgh16(), mgh26(), mgh33(), lfr1()]
}

/// The Gaussian function.
fn mgh9() -> Entry {
    const HEIGHTS: [f64; 8] = [0.3989, 0.3521, 0.242, 0.1295, 0.054, 0.0175, 0.0044, 0.0009];
    let objectives = objectives!(15, |x, f| {
        for (i, value) in f.iter_mut().enumerate() {
            let t = (7.0 - i as f64) / 2.0;
            *value = x[0] * (-0.5 * x[1] * (t - x[2]).powi(2)).exp() - HEIGHTS[i.abs_diff(7)];
        }
    });
    Entry::new("MGH9", SOURCE, Multimodal, 3, objectives).confined_to(&[(-2.0, 2.0)])
}

/// The function of Brown and Dennis.
fn mgh16() -> Entry {
    let objectives = objectives!(5, |x, f| {
        for (value, t) in f.iter_mut().zip([0.2_f64, 0.4, 0.6, 0.8, 1.0]) {
            *value =
                (x[0] + t * x[1] - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2);
        }
    });
    let sides = &[(-25.0, 25.0), (-5.0, 5.0), (-5.0, 5.0), (-1.0, 1.0)];
    Entry::new("MGH16", SOURCE, Convex, 4, objectives).starting_in(sides)
}

/// The trigonometric function.
fn mgh26() -> Entry {
    let objectives = objectives!(4, |x, f| {
        // 1 − cos x is written as 2 sin²(x/2), which keeps its digits near 0.
        let shared = terms_from(x, 0, &|_, v| 2.0 * (0.5 * v).sin().powi(2));
        for (i, value) in f.iter_mut().enumerate() {
            *value =
                (shared + (i + 1) as f64 * 2.0 * (0.5 * x[i]).sin().powi(2) - x[i].sin()).powi(2);
        }
    });
    Entry::new("MGH26", SOURCE, Multimodal, 4, objectives).optimal_on(Point(&[0.0]))
}

/// The linear function of rank one.
fn mgh33() -> Entry {
    Entry::new("MGH33", SOURCE, Convex, 10, objectives!(10, |x, f| rank_one(x, f)))
        .scaling_from(1)
        .optimal_on(Curve(&[(0.1, 1.0)], |t| vec![t, 0.0]))
}

/// The same with four objectives.
fn lfr1() -> Entry {
    let source = "Moré, Garbow and Hillstrom (1981), as given in zfista 0.0.3";
    Entry::new("LFR1", source, Convex, 10, objectives!(4, |x, f| rank_one(x, f)))
        .scaling_from(1)
        .optimal_on(Curve(&[(0.25, 1.0)], |t| vec![t, 0.0]))
}

fn rank_one(x: &Variables<Number>, f: &mut [Number]) {
    let moment = terms_from(x, 0, &|j, v| (j + 1) as f64 * v);
    for (i, value) in f.iter_mut().enumerate() {
        *value = ((i + 1) as f64 * moment - 1.0).powi(2);
    }
}
