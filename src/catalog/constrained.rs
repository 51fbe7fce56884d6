//! Problems with smooth constraints.

use std::f64::consts::{PI, SQRT_2};

use super::distance_squared;
use super::engineering::{CAR_BOX, SOURCE, first, side_impact, side_impact_limits};
use super::entry::Entry;
use super::entry::Landscape::{Multimodal, Nonconvex};
use super::pareto_set::ParetoSet::Curve;
use super::various::DD1;
use super::{Formula, problem_of};
use crate::{Number, Problem};

/// The greatest stress that the two bars bear, in kPa.
const YIELD: f64 = 1e5;

pub(super) fn entries() -> Vec<Entry> {
    vec![bnh(), srn(), tnk(), osy(), ctp1(), dd1(), truss(), cre21(), cre22(), cre31()]
}

/// Two objectives, under `count` inequalities.
fn limited(n: usize, objectives: Formula, count: usize, limits: Formula) -> Problem<'static> {
    problem_of(n, 2, objectives).inequalities_fn(count, limits)
}

fn bnh() -> Entry {
    let problem = |n| {
        let objectives: Formula = |x, f| {
            f[0] = 4.0 * distance_squared(x, &[0.0; 2]);
            f[1] = distance_squared(x, &[5.0; 2]);
        };
        limited(n, objectives, 2, |x, c| {
            c[0] = distance_squared(x, &[5.0, 0.0]) / 25.0 - 1.0;
            c[1] = 1.0 - distance_squared(x, &[8.0, -3.0]) / 7.7;
        })
    };
    Entry::new("BNH", "Binh and Korn, as given in pymoo 0.6.2", Nonconvex, 2, problem)
        .confined_to(&[(0.0, 5.0), (0.0, 3.0)])
        .optimal_on(Curve(&[(0.0, 5.0)], |t| vec![t, t.min(3.0)]))
}

fn srn() -> Entry {
    let problem = |n| {
        let objectives: Formula = |x, f| {
            f[0] = 2.0 + distance_squared(x, &[2.0, 1.0]);
            f[1] = 9.0 * x[0] - (x[1] - 1.0).powi(2);
        };
        limited(n, objectives, 2, |x, c| {
            c[0] = distance_squared(x, &[0.0; 2]) - 225.0;
            c[1] = x[0] - 3.0 * x[1] + 10.0;
        })
    };
    Entry::new("SRN", "Srinivas and Deb, as given in pymoo 0.6.2", Multimodal, 2, problem)
        .confined_to(&[(-20.0, 20.0)])
}

/// The front is the part of a rippled circle that nothing dominates.
fn tnk() -> Entry {
    let problem = |n| {
        limited(
            n,
            |x, f| f.copy_from_slice(x),
            2,
            |x, c| {
                c[0] = 1.0 + 0.1 * (16.0 * x[0].atan2(x[1])).cos() - distance_squared(x, &[0.0; 2]);
                c[1] = 2.0 * distance_squared(x, &[0.5; 2]) - 1.0;
            },
        )
    };
    Entry::new("TNK", "Tanaka, as given in pymoo 0.6.2", Multimodal, 2, problem)
        .confined_to(&[(0.0, PI), (1e-30, PI)])
}

fn osy() -> Entry {
    let problem = |n| {
        let objectives: Formula = |x, f| {
            f[0] = -25.0 * (x[0] - 2.0).powi(2) - distance_squared(&x[1..], &[2.0, 1.0, 4.0, 1.0]);
            f[1] = distance_squared(x, &[0.0; 6]);
        };
        limited(n, objectives, 6, |x, c| {
            c[0] = 1.0 - (x[0] + x[1]) / 2.0;
            c[1] = (x[0] + x[1]) / 6.0 - 1.0;
            c[2] = (x[1] - x[0]) / 2.0 - 1.0;
            c[3] = (x[0] - 3.0 * x[1]) / 2.0 - 1.0;
            c[4] = ((x[2] - 3.0).powi(2) + x[3]) / 4.0 - 1.0;
            c[5] = 1.0 - ((x[4] - 3.0).powi(2) + x[5]) / 4.0;
        })
    };
    Entry::new("OSY", "Osyczka and Kundu, as given in pymoo 0.6.2", Multimodal, 6, problem)
        .confined_to(&[(0.0, 10.0), (0.0, 10.0), (1.0, 5.0), (0.0, 6.0), (1.0, 5.0), (0.0, 10.0)])
}

/// Two exponentials cut off the front, from a third and from two thirds of its way.
fn ctp1() -> Entry {
    fn second(x: &[Number]) -> Number {
        (1.0 + x[1]) * (-x[0] / (1.0 + x[1])).exp()
    }
    let problem = |n| {
        limited(
            n,
            |x, f| f.copy_from_slice(&[x[0], second(x)]),
            2,
            |x, c| {
                let (mut height, mut rate) = (1.0, 1.0_f64);
                for (limit, place) in c.iter_mut().zip([1.0 / 3.0, 2.0 / 3.0]) {
                    let crossing = height * (-rate * place).exp();
                    height = (height + crossing) / 2.0;
                    rate = (height / crossing).ln() / place;
                    *limit = height * (-rate * x[0]).exp() - second(x);
                }
            },
        )
    };
    Entry::new("CTP1", "Deb's CTP suite, as given in pymoo 0.6.2", Nonconvex, 2, problem)
        .confined_to(&[(0.0, 1.0)])
}

/// The original, with a ball and two equations.
fn dd1() -> Entry {
    let problem = |n| {
        let ball: Formula = |x, c| c[0] = distance_squared(x, &[0.0; 5]) - 10.0;
        let equations: Formula = |x, c| {
            c[0] = x.dot(&[1.0, 2.0, -1.0, -0.5, 1.0]) - 2.0;
            c[1] = x.dot(&[4.0, -2.0, 0.8, 0.6, 0.0]) + 0.5 * x[4].powi(2);
        };
        DD1(n).inequalities_fn(1, ball).equations_fn(2, equations)
    };
    let source = "Das and Dennis (1998), as given in MultiJuMP";
    Entry::new("DD1-constrained", source, Nonconvex, 5, problem).starting_in(&[(-3.0, 3.0)])
}

/// The volume and the two stresses of a truss, from its bars' sections and its height.
fn two_bars(x: &[Number]) -> [Number; 3] {
    let [a, b, height] = first(x);
    let (long, short) = ((16.0 + height * height).sqrt(), (1.0 + height * height).sqrt());
    [a * long + b * short, 20.0 * long / (a * height), 80.0 * short / (b * height)]
}

/// The second objective is the larger stress, so it is one more variable that is at least each.
/// No section under 10⁻⁵ bears the load, so the box leaves out the poles at 0.
fn truss() -> Entry {
    let problem = |n| {
        limited(
            n,
            |x, f| f.copy_from_slice(&[two_bars(x)[0], x[3]]),
            2,
            |x, c| {
                let [_, long, short] = two_bars(x);
                c.copy_from_slice(&[long - x[3], short - x[3]]);
            },
        )
    };
    // Both bars bear t. Once the short one is as thick as it may be, the truss grows taller.
    let optimum = |t: f64| {
        let slope = t * 0.01 / 80.0;
        let height = (slope * slope - 1.0).sqrt().recip().clamp(2.0, 3.0);
        let section = |load: f64, span: f64| (load * span.hypot(height) / (t * height)).min(0.01);
        vec![section(20.0, 4.0), section(80.0, 1.0), height, t]
    };
    // The least is 8000·√10 / 3, rounded inwards.
    const STRESSES: &[(f64, f64)] = &[(8432.74042712, YIELD)];
    Entry::new("Truss2D", "Deb's two-bar truss, as given in pymoo 0.6.2", Nonconvex, 4, problem)
        .confined_to(&[(1e-5, 0.01), (1e-5, 0.01), (1.0, 3.0), (0.0, YIELD)])
        .optimal_on(Curve(STRESSES, optimum))
}

fn cre21() -> Entry {
    let problem = |n| {
        limited(
            n,
            |x, f| f.copy_from_slice(&two_bars(x)[..2]),
            3,
            |x, c| {
                let [volume, long, short] = two_bars(x);
                c.copy_from_slice(&[volume - 0.1, long - YIELD, short - YIELD]);
            },
        )
        .named(["volume", "stress"])
    };
    Entry::new("CRE21", SOURCE, Nonconvex, 3, problem).confined_to(&[
        (1e-5, 100.0),
        (1e-5, 100.0),
        (1.0, 3.0),
    ])
}

/// A welded beam, in inches and pounds, under limits on shear, bending and buckling.
fn cre22() -> Entry {
    const LOAD: f64 = 6000.0;
    const SPAN: f64 = 14.0;
    const YOUNG: f64 = 30e6;
    const RIGIDITY: f64 = 12e6;
    let problem = |n| {
        let objectives: Formula = |x, f| {
            let [weld, length, height, width] = first(x);
            f[0] = 1.10471 * weld * weld * length + 0.04811 * height * width * (SPAN + length);
            f[1] = 4.0 * LOAD * SPAN.powi(3) / YOUNG / (width * height.powi(3));
        };
        let limits: Formula = |x, c| {
            let [weld, length, height, width] = first(x);
            let (along, across) = (length / 2.0, (weld + height) / 2.0);
            let direct = LOAD / (SQRT_2 * weld * length);
            let twist = direct * (SPAN + along) / (2.0 * (along * along / 3.0 + across * across));
            let slenderness = height / (2.0 * SPAN) * (YOUNG / (4.0 * RIGIDITY)).sqrt();
            let stiffness = 4.013 * YOUNG / (6.0 * SPAN * SPAN) * height * width.powi(3);
            c[0] = (direct + twist * along).hypot(twist * across) - 13_600.0;
            c[1] = 6.0 * LOAD * SPAN / (width * height * height) - 30_000.0;
            c[2] = weld - width;
            c[3] = LOAD - stiffness * (1.0 - slenderness);
        };
        limited(n, objectives, 4, limits).named(["cost", "deflection"])
    };
    Entry::new("CRE22", SOURCE, Nonconvex, 4, problem).confined_to(&[
        (0.125, 5.0),
        (0.1, 10.0),
        (0.1, 10.0),
        (0.125, 5.0),
    ])
}

fn cre31() -> Entry {
    let problem = |n| {
        let limits: Formula = |x, c| c.copy_from_slice(&side_impact_limits(x));
        problem_of(n, 3, |x, f| f.copy_from_slice(&side_impact(x)))
            .inequalities_fn(10, limits)
            .named(["weight", "force", "speed"])
    };
    Entry::new("CRE31", SOURCE, Nonconvex, 7, problem).confined_to(CAR_BOX)
}
