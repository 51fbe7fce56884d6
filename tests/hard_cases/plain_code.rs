//! Control problems, meshes and trusses, written as loops over the slice.

use paretoprox::penalty::Bounds;
use paretoprox::{Problem, Solution, Solver, Status};

use crate::plain;
use crate::rocket::Rocket;

#[track_caller]
fn solve((problem, start): &(Problem, Vec<f64>)) -> Solution {
    let end = Solver::default().max_iterations(300).solve(problem, start).unwrap();
    assert_eq!(end.status, Status::Converged, "{end}");
    end
}

/// Full force and then full brake take a time of 2.
#[test]
fn a_mass_is_moved_in_the_least_time() {
    for steps in [20, 50, 200] {
        let time = 3 * steps + 2;
        let problem = Problem::from_fn(time + 1, 1, move |x, f| f[0] = x[time])
            .equations_fn(2 * steps + 4, move |x, c| {
                let step = x[time] / steps as f64;
                for (k, c) in c.chunks_mut(2).take(steps).enumerate() {
                    let (place, speed, force) = (x[3 * k], x[3 * k + 1], x[3 * k + 2]);
                    c[0] = x[3 * k + 3] - place - step * (speed + 0.5 * step * force);
                    c[1] = x[3 * k + 4] - speed - step * force;
                }
                c[2 * steps..].copy_from_slice(&[x[0], x[1], x[3 * steps] - 1.0, x[3 * steps + 1]]);
            })
            .subject_to(Bounds::new(-1.0, 1.0).on(Vec::from_iter((2..time).step_by(3))))
            .subject_to(Bounds::new(0.0, f64::INFINITY).on(time..time + 1));
        let start = [vec![0.0; time], vec![1.0]].concat();
        approx::assert_abs_diff_eq!(solve(&(problem, start)).values[0], 2.0, epsilon = 1e-7);
    }
}

#[test]
fn goddards_rocket_reaches_its_published_height() {
    for rocket in [20, 50, 200].map(|steps| Rocket { steps }) {
        let solver = Solver::default().max_iterations(300);
        let end = solver.solve_weighted(&rocket.problem(), &rocket.start(), &[0.0, 1.0]).unwrap();
        assert!(end.status == Status::Converged && (end.values[1] - 1.0128).abs() < 1e-4, "{end}");
    }
}

/// Along the limit on the speed, every other node barely binds. The value is Ipopt's.
#[test]
fn a_limit_on_a_state_is_followed_in_fine_steps() {
    let end = solve(&plain::oscillator(5000, 1, -0.251_182_162_470_025_7));
    approx::assert_abs_diff_eq!(end.values[0], 3.606_255_324, epsilon = 1e-8);
}

#[test]
fn many_rows_on_few_variables_are_solved() {
    approx::assert_abs_diff_eq!(solve(&plain::ball(20_000)).values[0], 4.0, epsilon = 1e-7);
    let case = plain::rows(2000);
    let end = solve(&case);
    paretoprox::testing::check_solution(&case.0, &end.x, &end.weights, 1e-6).unwrap();
}

/// Where the control is within its bounds, its own slope balances its equation's multiplier.
#[test]
fn a_grid_with_an_equation_for_each_cell_is_solved() {
    let (end, cells) = (solve(&plain::grid(30)), 900);
    let controls = end.x[cells..].iter().zip(&end.multipliers);
    assert!(
        controls.into_iter().all(|(u, price)| (u - (500.0 * price).clamp(0.0, 80.0)).abs() < 1e-5)
    );
    assert!(end.violation < 1e-9 && end.x[..cells].contains(&2.5));
}

/// The least mass of any frame is Σ|force|·length. Here that is b² + 2b for b bays, and the bars
/// that bear nothing add at most their least area.
#[test]
fn a_truss_is_sized_with_its_stiffness_solved_inside() {
    let end = solve(&plain::truss(8));
    assert!(
        (80.0..80.0 + 0.1 * 8.0 * 5.9).contains(&end.values[0]) && end.violation < 1e-7,
        "{end}"
    );
}

#[test]
fn a_dense_hessian_is_no_trap() {
    assert!(solve(&plain::crowded(300)).iterations < 100);
    let (network, start) = plain::network(8);
    let ends = [Solver::default(), Solver::new(paretoprox::Method::Accelerated)]
        .map(|solver| solver.max_iterations(50).solve(&network, &start).unwrap());
    assert!(
        ends[0].values.iter().zip(&ends[1].values).all(|(ours, paper)| ours < paper),
        "{ends:?}"
    );
}
