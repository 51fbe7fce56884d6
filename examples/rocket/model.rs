//! Goddard's rocket, as in the COPS set of Dolan, Moré and Munson (2004), by the trapezoid rule.
//!
//! The units make the planet's radius, its gravity and the first mass 1. The variables are the
//! height, speed, mass and thrust at each node, and then the time of flight.

use paretoprox::penalty::Bounds;
use paretoprox::{Constraints, Objectives, Problem, Scalar, Variables};

const MOST_THRUST: f64 = 3.5;
const EXHAUST_SPEED: f64 = 0.5;
const DRAG: f64 = 310.0;
/// How fast the air thins with height.
const THINNING: f64 = 500.0;
const EMPTY_MASS: f64 = 0.6;

#[derive(Clone, Copy)]
pub struct Rocket {
    pub steps: usize,
}

/// The rates of the height, the speed and the mass.
fn rates<S: Scalar>(node: &[S]) -> [S; 3] {
    let (height, speed, mass, thrust) = (node[0], node[1], node[2], node[3]);
    let drag = DRAG * speed * speed * (THINNING * (1.0 - height)).exp();
    [speed, (thrust - drag) / mass - height.powi(-2), -thrust / EXHAUST_SPEED]
}

impl Objectives for Rocket {
    fn num_variables(&self) -> usize {
        4 * (self.steps + 1) + 1
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let last = &x[4 * self.steps..];
        f.copy_from_slice(&[1.0 - last[2], last[0]]);
    }
}

impl Constraints for Rocket {
    fn num_constraints(&self) -> usize {
        3 * (self.steps + 1)
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        let step = x[x.len() - 1] / self.steps as f64;
        c[..3].copy_from_slice(&[x[0] - 1.0, x[1], x[2] - 1.0]);
        for k in 1..=self.steps {
            let (before, after) = (&x[4 * k - 4..], &x[4 * k..]);
            let (first, second) = (rates(before), rates(after));
            for s in 0..3 {
                c[3 * k + s] = after[s] - before[s] - 0.5 * step * (first[s] + second[s]);
            }
        }
    }
}

impl Rocket {
    pub fn problem(self) -> Problem<'static> {
        let each = |node: [f64; 4], time: f64| [node.repeat(self.steps + 1), vec![time]].concat();
        let lower = each([1.0, 0.0, EMPTY_MASS, 0.0], 0.0);
        let upper = each([f64::INFINITY, f64::INFINITY, 1.0, MOST_THRUST], f64::INFINITY);
        let problem = Problem::new(self).named(["fuel", "height"]).maximize(1);
        problem.equations(self).subject_to(Bounds::new(lower, upper))
    }

    /// The start that the set gives.
    pub fn start(self) -> Vec<f64> {
        let node = |k: usize| {
            let share = k as f64 / self.steps as f64;
            [1.0, share * (1.0 - share), 1.0 - (1.0 - EMPTY_MASS) * share, 0.5 * MOST_THRUST]
        };
        (0..=self.steps).flat_map(node).chain([1.0]).collect()
    }
}
