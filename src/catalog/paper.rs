//! The four experiments of Tanabe, Fukuda and Yamashita, arXiv:2202.10994.

use super::entry::{Entry, Landscape::Convex};
use super::pareto_set::ParetoSet::Curve;
use crate::penalty::{Bounds, L1};
use crate::{Objectives, Problem, Scalar, Variables};

pub(super) fn entries() -> Vec<Entry> {
    vec![jos1(), jos1_l1(), fds(), fds_nonnegative()]
}

// These two are generic, as a user's fastest problems are, since the benchmarks time them.

struct Jos(usize);

impl Objectives for Jos {
    fn num_variables(&self) -> usize {
        self.0
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let n = x.len() as f64;
        f[0] = x.sum(|_, v| v * v) / n;
        f[1] = x.sum(|_, v| (v - 2.0).powi(2)) / n;
    }
}

struct Fds(usize);

impl Objectives for Fds {
    fn num_variables(&self) -> usize {
        self.0
    }

    fn num_objectives(&self) -> usize {
        3
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let n = x.len() as f64;
        let rank = |j: usize| (j + 1) as f64;
        f[0] = x.sum(|j, v| rank(j) * (v - rank(j)).powi(4)) / (n * n);
        f[1] = (x.sum(|_, v| v) / n).exp() + x.sum(|_, v| v * v);
        f[2] = x.sum(|j, v| rank(j) * (n + 1.0 - rank(j)) * (-v).exp()) / (n * (n + 1.0));
    }
}

const JOS: fn(usize) -> Problem<'static> = |n| Problem::new(Jos(n));
pub(super) const FDS: fn(usize) -> Problem<'static> = |n| Problem::new(Fds(n));

fn jos1() -> Entry {
    let source = "Jin, Olhofer and Sendhoff (2001), as given in arXiv:2202.10994, (31)";
    Entry::new("JOS1", source, Convex, 50, JOS)
        .scaling_from(1)
        .starting_in(&[(-2.0, 4.0)])
        .optimal_on(Curve(&[(0.0, 2.0)], |t| vec![t]))
}

fn jos1_l1() -> Entry {
    let source = "Tanabe, Fukuda and Yamashita, arXiv:2202.10994, (32)";
    let problem = |n| {
        let weight = 1.0 / n as f64;
        JOS(n).penalize(0, L1::new(weight)).penalize(1, L1::new(weight / 2.0).centered_at(1.0))
    };
    // The set ends at the minimum of (t − 2)² + |t − 1|/2.
    Entry::new("JOS1-L1", source, Convex, 50, problem)
        .scaling_from(1)
        .starting_in(&[(-2.0, 4.0)])
        .optimal_on(Curve(&[(0.0, 1.75)], |t| vec![t]))
}

fn fds() -> Entry {
    let source = "Fliege, Graña Drummond and Svaiter (2009), as given in arXiv:2202.10994, (33)";
    Entry::new("FDS", source, Convex, 50, FDS).scaling_from(1).starting_in(&[(-2.0, 2.0)])
}

fn fds_nonnegative() -> Entry {
    let source = "Tanabe, Fukuda and Yamashita, arXiv:2202.10994, (34)";
    let problem = |n| FDS(n).subject_to(Bounds::new(0.0, f64::INFINITY));
    Entry::new("FDS-nonnegative", source, Convex, 50, problem)
        .scaling_from(1)
        .starting_in(&[(0.0, 2.0)])
}
