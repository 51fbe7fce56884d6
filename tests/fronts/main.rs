//! Fronts against closed forms and other solvers.
//!
//! `cargo test --release --test fronts -- --ignored --nocapture` runs the long tests. To run some of
//! the random fronts, add the filter `thousand`, and set `SEEDS=17` or `SEEDS=0..5000`.

#[path = "../common/mod.rs"]
mod common;

mod awkward;
mod carried;
mod claims;
mod constrained;
mod curves;
mod deciding;
mod degenerate;
mod ends;
mod exact;
mod known;
mod prices;
mod results;
mod sandwich;
mod stress;
mod surfaces;

use common::distance;
use paretoprox::indicators::nondominated;
use paretoprox::{Front, Problem, Solver};

#[track_caller]
fn front_of(problem: &Problem, x0: &[f64], points: usize) -> Front {
    let front = Solver::default().front(problem, x0, points).unwrap();
    assert_eq!(front.failures(), []);
    assert_eq!(nondominated(&front.minimized_values()).unwrap().len(), front.solutions().len());
    assert!(front.is_complete());
    front.iter().for_each(common::assert_finite);
    front
}

/// The least and the greatest value of an objective.
fn range(front: &Front, objective: usize) -> [f64; 2] {
    let column = || front.iter().map(|point| point.values[objective]);
    [column().fold(f64::MAX, f64::min), column().fold(f64::MIN, f64::max)]
}

/// The largest distance from a point of the sample to the nearest of `points`.
fn largest_hole(sample: &[Vec<f64>], points: &[Vec<f64>]) -> f64 {
    let room = |at: &Vec<f64>| points.iter().map(|p| distance(p, at)).fold(f64::MAX, f64::min);
    sample.iter().map(room).fold(0.0, f64::max)
}

/// The largest hole left by `count` points picked from the sample, farthest first.
fn greedy_hole(sample: &[Vec<f64>], count: usize) -> f64 {
    let (mut rooms, mut next) = (vec![f64::MAX; sample.len()], 0);
    for _ in 0..count {
        for (room, point) in rooms.iter_mut().zip(sample) {
            *room = room.min(distance(point, &sample[next]));
        }
        next = (0..sample.len()).max_by(|&a, &b| rooms[a].total_cmp(&rooms[b])).unwrap();
    }
    rooms[next]
}
