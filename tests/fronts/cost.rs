//! How the work grows with the size of a front.

use std::time::Instant;

use paretoprox::penalty::{Ball, TotalVariation};
use paretoprox::{Front, Problem, Solver, catalog};

use crate::front_of;

fn seconds(title: &str, work: impl Fn() -> Front) -> f64 {
    let clock = Instant::now();
    let points = work().len();
    println!("{title}: {points} points in {:.3?}", clock.elapsed());
    clock.elapsed().as_secs_f64()
}

#[test]
#[ignore = "measures time"]
fn balls_and_total_variation_have_no_cliff() {
    for is_ball in [true, false] {
        let times = [100, 300, 600, 1000, 1001].map(|n| {
            let problem = Problem::from_fn(n, 2, |x, f| {
                f[0] = x.sum(|j, v| (v - (j as f64).sin()).powi(2) * (1 + j % 3) as f64);
                f[1] = x.sum(|j, v| (v - (0.1 * j as f64).cos()).powi(2));
            });
            let problem = match is_ball {
                true => problem.subject_to(Ball::new(2.0)),
                false => problem.penalize(0, TotalVariation::new(0.5)),
            };
            seconds(&format!("n = {n}"), || front_of(&problem, &vec![0.0; n], 20))
        });
        assert!(times.iter().all(|&time| time <= 5.0 * times[4]), "{times:?}");
    }
}

#[test]
#[ignore = "measures time"]
fn ten_times_the_points_cost_about_ten_times_as_much() {
    let bowls = Problem::from_fn(3, 3, |x, f| {
        (0..3).for_each(|i| f[i] = x.sum(|j, v| (v - f64::from(i == j)).powi(2)))
    });
    let sphere = catalog::find("DTLZ2").unwrap().problem();
    let convex =
        [1000, 10_000].map(|points| seconds("bowls", || front_of(&bowls, &[0.0; 3], points)));
    let concave = [1000, 10_000].map(|points| {
        let starts = sphere.random_starts(points, 1).unwrap();
        seconds("DTLZ2", || Solver::default().front_from_many(&sphere, &starts, points).unwrap())
    });
    assert!(convex[1] <= 15.0 * convex[0] && concave[1] <= 15.0 * concave[0]);
}
