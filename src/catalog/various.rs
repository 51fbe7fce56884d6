//! Problems that come one or two to a source.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal, Nonconvex};
use super::pareto_set::ParetoSet::Curve;
use super::{distance_squared, sum_from, terms_from};
use crate::{Number, Problem, Term};

const SLCDT: &str =
    "Schütze, Laumanns, Coello Coello, Dellnitz and Talbi (2008), as given in L. F. Prudente's MPG";

pub(super) fn entries() -> Vec<Entry> {
    vec![dd1(), hil1(), jos4(), kw2(), ltdz(), omni_test(), pnr(), slcdt1(), slcdt2(), uf1()]
}

pub(super) const DD1: fn(usize) -> Problem<'static> = objectives!(2, |x, f| {
    f[0] = distance_squared(x, &[0.0; 5]);
    f[1] = 3.0 * x[0] + 2.0 * x[1] - x[2] / 3.0 + 0.01 * (x[3] - x[4]).powi(3);
});

fn dd1() -> Entry {
    let source = "Das and Dennis (1998), as given in L. F. Prudente's MPG";
    Entry::new("DD1", source, Multimodal, 5, DD1).confined_to(&[(-20.0, 20.0)])
}

fn hil1() -> Entry {
    let source = "Hillermeier (2001), as given in L. F. Prudente's MPG";
    let objectives = objectives!(2, |x, f| {
        let degrees = 45.0 + 40.0 * (TAU * x[0]).sin() + 25.0 * (TAU * x[1]).sin();
        let ((sin, cos), radius) = (degrees.to_radians().sin_cos(), 1.0 + 0.5 * (TAU * x[0]).cos());
        f.copy_from_slice(&[radius * cos, radius * sin]);
    });
    Entry::new("Hil1", source, Multimodal, 2, objectives).confined_to(&[(0.0, 1.0)])
}

/// Its front is convex at one end and concave at the other.
fn jos4() -> Entry {
    let source = "Jin, Olhofer and Sendhoff (2001), as given in L. F. Prudente's MPG";
    let objectives = objectives!(2, |x, f| {
        let height = 1.0 + 9.0 * sum_from(x, 1) / (x.len() - 1) as f64;
        let share = x.at(0) / height;
        f.copy_from_slice(&[x.at(0), height * (1.0 - share.powf(0.25) - share.powi(4))]);
    });
    Entry::new("JOS4", source, Nonconvex, 20, objectives)
        .scaling_from(2)
        .confined_to(&[(0.01, 1.0)])
        .optimal_on(Curve(&[(0.01, 1.0)], |t| vec![t, 0.01]))
}

fn kw2() -> Entry {
    fn peaks(u: Number, v: Number) -> Number {
        let bell = |a, b| (-distance_squared(&[u, v], &[a, b])).exp();
        10.0 * (u / 5.0 - u.powi(3) - v.powi(5)) * bell(0.0, 0.0) + 3.0 * bell(-2.0, 0.0)
            - 3.0 * (1.0 - u).powi(2) * bell(0.0, -1.0)
    }
    let source = "Kim and de Weck (2005), as given in L. F. Prudente's MPG";
    let objectives = objectives!(2, |x, f| {
        f[0] = peaks(x[0], x[1]) - x[0] - 0.5 * x[1];
        f[1] = peaks(-x[1], -x[0]);
    });
    Entry::new("KW2", source, Multimodal, 2, objectives).confined_to(&[(-3.0, 3.0)])
}

/// The third objective has x₀ in both angles, as MPG has it.
fn ltdz() -> Entry {
    let source = "Laumanns, Thiele, Deb and Zitzler (2002), as given in L. F. Prudente's MPG";
    let objectives = objectives!(3, |x, f| {
        let (up, round) = (FRAC_PI_2 * x[0], FRAC_PI_2 * x[1]);
        for (value, factor) in f.iter_mut().zip([round.cos(), round.sin(), up.sin()]) {
            *value = (1.0 + x[2]) * up.cos() * factor - 3.0;
        }
    });
    Entry::new("LTDZ", source, Multimodal, 3, objectives).confined_to(&[(0.0, 1.0)])
}

/// Nine separate Pareto sets share one front.
fn omni_test() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = (PI * x[0]).sin() + (PI * x[1]).sin();
        f[1] = (PI * x[0]).cos() + (PI * x[1]).cos();
    });
    Entry::new("Omni-test", "Deb, as given in pymoo 0.6.2", Multimodal, 2, objectives)
        .confined_to(&[(0.0, 6.0)])
        .optimal_on(Curve(&[(1.0, 1.5)], |t| vec![t]))
}

fn pnr() -> Entry {
    let source = "Preuss, Naujoks and Rudolph (2006), as given in L. F. Prudente's MPG";
    let objectives = objectives!(2, |x, f| {
        let (u, v) = (x[0], x[1]);
        f[0] = u.powi(4) + v.powi(4) - u * u + v * v - 10.0 * u * v + 20.0;
        f[1] = u * u + v * v;
    });
    Entry::new("PNR", source, Nonconvex, 2, objectives).confined_to(&[(-2.0, 2.0)])
}

fn slcdt1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let (sum, gap) = (x[0] + x[1], x[0] - x[1]);
        let bowl = 0.5 * ((1.0 + sum * sum).sqrt() + (1.0 + gap * gap).sqrt());
        let shared = bowl + 0.85 * (-sum * sum).exp();
        f.copy_from_slice(&[shared + 0.5 * gap, shared - 0.5 * gap]);
    });
    Entry::new("SLCDT1", SLCDT, Nonconvex, 2, objectives).confined_to(&[(-1.5, 1.5)])
}

/// Squared distances to three corners of the box, each with a fourth power in one variable.
fn slcdt2() -> Entry {
    let objectives = objectives!(3, |x, f| {
        for (i, corner) in [[1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].into_iter().enumerate() {
            f[i] = terms_from(x, 0, &|j, v| {
                let square = (v - corner[j % 2]).powi(2);
                if j == i { square * square } else { square }
            });
        }
    });
    Entry::new("SLCDT2", SLCDT, Convex, 10, objectives).scaling_from(3).confined_to(&[(-1.0, 1.0)])
}

/// The Pareto set winds through the box. The derivative is infinite where x₀ = 0.
fn uf1() -> Entry {
    const USUAL: usize = 30;
    let objectives = objectives!(2, |x, f| {
        let (n, place) = (x.len(), x.at(0));
        f.copy_from_slice(&[place, 1.0 - place.sqrt()]);
        for (parity, count) in [(0, (n - 1) / 2), (1, n / 2)] {
            let misfit = x.sum_with([place], |j, v, [place]| match j > 0 && j % 2 == parity {
                true => (v - (6.0 * PI * place + phase(j, n)).sin()).powi(2),
                false => Term::from(0.0),
            });
            f[parity] += 2.0 * misfit / count as f64;
        }
    });
    fn phase(j: usize, n: usize) -> f64 {
        (j + 1) as f64 * PI / n as f64
    }
    let optimum = |t: f64| {
        let waves = (1..USUAL).map(|j| (6.0 * PI * t + phase(j, USUAL)).sin());
        std::iter::once(t).chain(waves).collect()
    };
    Entry::new("UF1", "the CEC 2009 suite of Zhang and others", Nonconvex, USUAL, objectives)
        .scaling_from(3)
        .confined_to(&[(0.0, 1.0), (-1.0, 1.0)])
        .optimal_on(Curve(&[(0.0, 1.0)], optimum))
}
