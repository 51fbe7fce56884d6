//! Design problems in their own units, most from the suite of Tanabe and Ishibuchi.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal, Nonconvex};
use super::pareto_set::ParetoSet::Curve;
use crate::Number;

pub(super) const SOURCE: &str = "Tanabe and Ishibuchi, arXiv:2009.12867";

const TRUSS_BOX: &[(f64, f64)] = &[(1.0, 3.0), (SQRT_2, 3.0), (SQRT_2, 3.0), (1.0, 3.0)];
pub(super) const CAR_BOX: &[(f64, f64)] =
    &[(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2)];

pub(super) fn entries() -> Vec<Entry> {
    vec![sd(), re21(), re34(), re37()]
}

/// A truss of four bars: its volume against its deflection.
fn sd() -> Entry {
    let source = "Stadler and Dauer (1992), as given in zfista 0.0.3";
    let objectives = objectives!(2, |x, f| {
        f[0] = 2.0 * x[0] + SQRT_2 * (x[1] + x[2]) + x[3];
        f[1] = 2.0 * (x[0].recip() + SQRT_2 / x[1] + SQRT_2 / x[2] + x[3].recip());
    });
    // A weighted sum has one term a·x + b/x for each variable, which is least at √(b/a) or a bound.
    let optimum = |t: f64| {
        let wide = (SQRT_2 * t).min(3.0);
        vec![t.max(1.0), wide.max(SQRT_2), wide.max(SQRT_2), wide]
    };
    Entry::new("SD", source, Convex, 4, objectives)
        .confined_to(TRUSS_BOX)
        .optimal_on(Curve(&[(FRAC_1_SQRT_2, 3.0)], optimum))
}

/// The same truss, in which the suite's third bar is best at its thinnest.
fn re21() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = 200.0 * (2.0 * x[0] + SQRT_2 * x[1] + x[2].sqrt() + x[3]);
        f[1] = 0.02 * (x[0].recip() + SQRT_2 / x[1] - SQRT_2 / x[2] + x[3].recip());
    });
    let optimum = |t: f64| {
        let wide = (SQRT_2 * t).min(3.0);
        vec![t.max(1.0), wide.max(SQRT_2), SQRT_2, wide]
    };
    Entry::new("RE21", SOURCE, Nonconvex, 4, objectives)
        .confined_to(TRUSS_BOX)
        .optimal_on(Curve(&[(FRAC_1_SQRT_2, 3.0)], optimum))
}

/// A car's front in a crash: its mass, its deceleration and the toe board's intrusion.
fn re34() -> Entry {
    let objectives = objectives!(3, |x, f| {
        let [a, b, c, d, e] = first(x);
        f[0] = 1640.2823 + x.dot(&[2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]);
        f[1] = 6.5856
            + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
            + b * (0.3628 * d - 1.0427)
            + c * (0.9738 - 0.3437 * c)
            + d * (0.8364 + 0.1764 * d);
        f[2] = a * (0.0181 - 0.0073 * b)
            + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
            + c * (0.0421 - 0.0204 * d - 0.008 * e)
            + 0.0109 * d * d
            - 0.0551;
    });
    Entry::new("RE34", SOURCE, Multimodal, 5, objectives).confined_to(&[(1.0, 3.0)])
}

/// A rocket's injector: the heat of its face, the length of the flame and the heat of its tip.
fn re37() -> Entry {
    let objectives = objectives!(3, |x, f| {
        let [a, b, c, d] = first(x);
        f[0] = 0.692
            + a * (0.477 - 0.167 * a - 0.0129 * b - 0.0634 * c - 0.0521 * d)
            + b * (-0.687 + 0.0796 * b - 0.0257 * c + 0.00156 * d)
            + c * (-0.08 + 0.0877 * c + 0.00198 * d)
            + d * (-0.065 + 0.0184 * d);
        f[1] = 0.153
            + a * (-0.322 + 0.175 * a + 0.0185 * b - 0.251 * c + 0.0134 * d)
            + b * (0.396 - 0.0701 * b + 0.179 * c + 0.0296 * d)
            + c * (0.424 + 0.015 * c + 0.0752 * d)
            + d * (0.0226 + 0.0192 * d);
        let cubic = a * (0.202 * a * b - 0.281 * c * (a + b) - 0.342 * b * b - 0.184 * d * d)
            + b * c * (0.281 * c - 0.245 * b);
        f[2] = 0.37
            + a * (-0.205 - 0.135 * a + 0.0141 * b + 0.208 * c + 0.353 * d)
            + b * (0.0307 + 0.0998 * b - 0.0301 * c)
            + c * (0.108 - 0.226 * c - 0.0497 * d)
            + d * (1.019 - 0.423 * d)
            + cubic;
    });
    Entry::new("RE37", SOURCE, Multimodal, 4, objectives).confined_to(&[(0.0, 1.0)])
}

/// The side impact, with the sum of what it breaks of its limits as a fourth objective.
pub(super) fn re41() -> Entry {
    let objectives = objectives!(4, |x, f| {
        f[..3].copy_from_slice(&side_impact(x));
        f[3] = side_impact_limits(x).into_iter().filter(|&excess| excess > 0.0).sum();
    });
    Entry::new("RE41", SOURCE, Multimodal, 7, objectives).confined_to(CAR_BOX)
}

/// A car that is hit from the side: its weight, the force on a passenger and the door's speed.
pub(super) fn side_impact(x: &[Number]) -> [Number; 3] {
    let densities = [4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73];
    let weight: Number = x.iter().zip(densities).map(|(&thickness, by)| thickness * by).sum();
    let [force, pillar, door] = blows(x);
    [1.98 + weight, force, 0.5 * (pillar + door)]
}

/// By how much the load on the abdomen, three viscous criteria, three ribs' deflections and the
/// blows are past their limits.
pub(super) fn side_impact_limits(x: &[Number]) -> [Number; 10] {
    let [a, b, c, d, e, g, h] = first(x);
    let [force, pillar, door] = blows(x);
    [
        0.16 - 0.3717 * b * d - 0.0092928 * c,
        0.0144 * c * e + 0.0154464 * g - a * (0.06486 + 0.0159 * b) - 0.019 * b * h - 0.059,
        e * (0.00817 - 0.00364 * g) + b * (0.03099 * g - 0.018 * (h + b)) + 0.030408 * c
            - 0.0587118 * a
            - 0.106,
        0.42 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.031872 * h,
        3.818 * c - 4.2 * a * b + 1.27296 * g - 2.68065 * h - 3.02,
        3.31728 + 2.95 * c - b * (5.057 * a + 3.795) - 3.4431 * h,
        14.36 - 9.9 * b - 4.4505 * a,
        force - 4.0,
        pillar - 9.9,
        door - 15.7,
    ]
}

/// The pubic force, and the speeds of the middle pillar and of the front door.
fn blows(x: &[Number]) -> [Number; 3] {
    let [a, b, c, d, e, g, h] = first(x);
    let force = 4.72 - 0.5 * d - 0.19 * b * c;
    [force, 10.58 - b * (0.674 * a + 0.67275), 16.45 - 0.489 * c * h - 0.843 * e * g]
}

pub(super) fn first<const N: usize>(x: &[Number]) -> [Number; N] {
    std::array::from_fn(|j| x[j])
}
