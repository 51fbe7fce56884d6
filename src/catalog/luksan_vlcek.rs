//! The problems of one objective with closed formulas in Lukšan and Vlček's report, *Test problems for
//! nonsmooth unconstrained and linearly constrained optimization* (2000).

use std::f64::consts::SQRT_2;

use super::distance_squared;
use super::entry::Entry;
use super::entry::Landscape::{self, Convex, Multimodal, Nonconvex};
use crate::{Number, Problem};

pub(super) fn entries() -> Vec<Entry> {
    let small =
        [crescent(), cb2(), cb3(), dem(), ql(), lq(), mifflin1(), mifflin2(), rosen_suzuki()];
    let larger = [el_attar(), wong1(), maxquad(), maxq(), maxl(), goffin(), mxhilb(), l1hilb()];
    small.into_iter().chain(larger).collect()
}

fn entry(
    name: &'static str,
    landscape: Landscape,
    n: usize,
    least: f64,
    build: fn(usize) -> Problem<'static>,
) -> Entry {
    Entry::new(name, "Lukšan and Vlček (2000)", landscape, n, build)
        .starting_in(&[(-2.0, 2.0)])
        .least_at(least)
}

fn largest(terms: impl IntoIterator<Item = Number>) -> Number {
    terms.into_iter().fold(Number::from(f64::NEG_INFINITY), Number::max)
}

fn crescent() -> Entry {
    let objective =
        objectives!(1, |x, f| f[0] = x[1] + (distance_squared(x, &[0.0, 1.0]) - 1.0).abs());
    entry("Crescent", Multimodal, 2, 0.0, objective)
}

fn charalambous_bandler(x: &[Number], first: Number) -> Number {
    largest([first, distance_squared(x, &[2.0; 2]), 2.0 * (x[1] - x[0]).exp()])
}

fn cb2() -> Entry {
    let objective =
        objectives!(1, |x, f| f[0] = charalambous_bandler(x, x[0] * x[0] + x[1].powi(4)));
    entry("CB2", Convex, 2, 1.952_224_5, objective)
}

fn cb3() -> Entry {
    let objective =
        objectives!(1, |x, f| f[0] = charalambous_bandler(x, x[0].powi(4) + x[1] * x[1]));
    entry("CB3", Convex, 2, 2.0, objective)
}

fn dem() -> Entry {
    let objective = objectives!(1, |x, f| {
        f[0] = (5.0 * x[0].abs() + x[1]).max(distance_squared(x, &[0.0; 2]) + 4.0 * x[1]);
    });
    entry("DEM", Convex, 2, -3.0, objective)
}

fn ql() -> Entry {
    let objective = objectives!(1, |x, f| {
        let excess = (4.0 - 4.0 * x[0] - x[1]).max(6.0 - x[0] - 2.0 * x[1]).max(0.0);
        f[0] = distance_squared(x, &[0.0; 2]) + 10.0 * excess;
    });
    entry("QL", Convex, 2, 7.2, objective)
}

/// ‖x‖² − 1.
fn beyond_circle(x: &[Number]) -> Number {
    distance_squared(x, &[0.0; 2]) - 1.0
}

fn lq() -> Entry {
    entry(
        "LQ",
        Convex,
        2,
        -SQRT_2,
        objectives!(1, |x, f| f[0] = beyond_circle(x).max(0.0) - x[0] - x[1]),
    )
}

fn mifflin1() -> Entry {
    entry(
        "Mifflin1",
        Convex,
        2,
        -1.0,
        objectives!(1, |x, f| f[0] = 20.0 * beyond_circle(x).max(0.0) - x[0]),
    )
}

fn mifflin2() -> Entry {
    let objective =
        objectives!(1, |x, f| f[0] = 2.0 * beyond_circle(x) + 1.75 * beyond_circle(x).abs() - x[0]);
    entry("Mifflin2", Convex, 2, -1.0, objective)
}

fn rosen_suzuki() -> Entry {
    let objective = objectives!(1, |x, f| {
        let form = |bends: [f64; 4], slopes: [f64; 4]| -> Number {
            (0..4).map(|j| x[j] * (bends[j] * x[j] + slopes[j])).sum()
        };
        let excess = largest([
            Number::from(0.0),
            form([1.0; 4], [1.0, -1.0, 1.0, -1.0]) - 8.0,
            form([1.0, 2.0, 1.0, 2.0], [-1.0, 0.0, 0.0, -1.0]) - 10.0,
            form([1.0, 1.0, 1.0, 0.0], [2.0, -1.0, 0.0, -1.0]) - 5.0,
        ]);
        f[0] = form([1.0, 1.0, 2.0, 1.0], [-5.0, -5.0, -21.0, 7.0]) + 10.0 * excess;
    });
    entry("Rosen-Suzuki", Convex, 4, -44.0, objective)
}

/// A fit of a system's response by one of lower order, in least absolute deviations.
fn el_attar() -> Entry {
    let objective = objectives!(1, |x, f| {
        for t in (0..=50).map(|k| f64::from(k) / 10.0) {
            let decay = |rate: f64| (-rate * t).exp();
            let response = 0.5 * decay(1.0) - decay(2.0)
                + 0.5 * decay(3.0)
                + 1.5 * decay(1.5) * (7.0 * t).sin()
                + decay(2.5) * (5.0 * t).sin();
            let model =
                x[0] * (-x[1] * t).exp() * (x[2] * t + x[3]).cos() + x[4] * (-x[5] * t).exp();
            f[0] += (model - response).abs();
        }
    });
    let sides = &[(1.0, 3.0), (1.0, 3.0), (6.0, 8.0), (-2.0, 0.0), (-2.0, 2.0), (0.5, 1.5)];
    entry("El-Attar", Multimodal, 6, 0.559_813_1, objective).starting_in(sides)
}

fn wong1() -> Entry {
    let objective = objectives!(1, |x, f| {
        let [a, b, c, d, e, g, h] = std::array::from_fn(|j| x[j]);
        let cost = (a - 10.0).powi(2)
            + 5.0 * (b - 12.0).powi(2)
            + c.powi(4)
            + 3.0 * (d - 11.0).powi(2)
            + 10.0 * e.powi(6)
            + 7.0 * g * g
            + h.powi(4)
            - 4.0 * g * h
            - 10.0 * g
            - 8.0 * h;
        let excess = largest([
            Number::from(0.0),
            2.0 * a * a + 3.0 * b.powi(4) + c + 4.0 * d * d + 5.0 * e - 127.0,
            7.0 * a + 3.0 * b + 10.0 * c * c + d - e - 282.0,
            23.0 * a + b * b + 6.0 * g * g - 8.0 * h - 196.0,
            4.0 * a * a + b * b - 3.0 * a * b + 2.0 * c * c + 5.0 * g - 11.0 * h,
        ]);
        f[0] = cost + 10.0 * excess;
    });
    entry("Wong1", Nonconvex, 7, 680.630_06, objective)
}

fn maxquad() -> Entry {
    let objective = objectives!(1, |x, f| {
        let quadratic = |k: f64| -> Number {
            let coupling = |i: f64, j: f64| (i.min(j) / i.max(j)).exp() * (i * j).cos() * k.sin();
            let numbered = || (1..).map(f64::from).zip(x.iter());
            let term = |(i, v): (f64, &Number)| {
                let others = numbered().filter(|&(j, _)| j != i);
                let row: Number =
                    others.map(|(j, w)| coupling(i, j) * w + coupling(i, j).abs() * v).sum();
                v * (row + 0.1 * i * k.sin().abs() * v - (i / k).exp() * (i * k).sin())
            };
            numbered().map(term).sum()
        };
        f[0] = largest((1..=5).map(|k| quadratic(f64::from(k))));
    });
    entry("Maxquad", Convex, 10, -0.841_408_3, objective)
}

fn maxq() -> Entry {
    entry("Maxq", Convex, 20, 0.0, objectives!(1, |x, f| f[0] = largest(x.iter().map(|v| v * v))))
        .scaling_from(1)
}

fn maxl() -> Entry {
    entry("Maxl", Convex, 20, 0.0, objectives!(1, |x, f| f[0] = largest(x.iter().map(|v| v.abs()))))
        .scaling_from(1)
}

fn goffin() -> Entry {
    let objective = objectives!(1, |x, f| f[0] =
        x.len() as f64 * largest(x.iter().copied()) - x.iter().sum::<Number>());
    entry("Goffin", Convex, 50, 0.0, objective).scaling_from(1)
}

/// The sizes of the entries of Hx, for Hilbert's matrix H.
fn hilbert(x: &[Number]) -> impl Iterator<Item = Number> {
    let entry =
        |i: usize| x.iter().enumerate().map(|(j, v)| v / (i + j + 1) as f64).sum::<Number>();
    (0..x.len()).map(move |i| entry(i).abs())
}

fn mxhilb() -> Entry {
    entry("MXHILB", Convex, 50, 0.0, objectives!(1, |x, f| f[0] = largest(hilbert(x))))
        .scaling_from(1)
}

fn l1hilb() -> Entry {
    entry("L1HILB", Convex, 50, 0.0, objectives!(1, |x, f| f[0] = hilbert(x).sum())).scaling_from(1)
}
