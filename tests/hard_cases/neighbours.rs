//! What else a user's program does with rayon and faer.

use std::sync::mpsc::channel;
use std::time::Duration;

use paretoprox::faer::{self, Mat};
use paretoprox::penalty::{AffineSet, HalfSpace, Operator, Quadratic};
use paretoprox::{Problem, Solver, Status};
use rayon::prelude::*;

/// The cube [−1, 1]ⁿ, with a projection on all the threads.
struct Cube;

impl Operator for Cube {
    fn value(&self, x: &[f64]) -> f64 {
        if x.iter().all(|x| x.abs() <= 1.0) { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, _: f64, x: &mut [f64]) {
        x.par_iter_mut().for_each(|x| *x = x.clamp(-1.0, 1.0));
    }
}

fn distances(n: usize) -> Problem<'static> {
    Problem::from_fn(n, 2, |x, f| {
        (f[0], f[1]) = (x.sum(|_, v| v * v), x.sum(|_, v| (v - 1.0).powi(2)))
    })
}

#[test]
fn an_operator_may_use_rayon() {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        for threads in [4, 8, 16].repeat(5) {
            let problem = distances(2000).subject_to(Cube).subject_to(HalfSpace::new(1.0, -1.0));
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let (solver, starts) =
                (Solver::default().max_iterations(1), vec![vec![-0.5; 2000]; 32]);
            assert!(
                pool.install(|| solver.solve_many(&problem, &starts)).iter().all(Result::is_ok)
            );
        }
        sender.send(()).unwrap();
    });
    receiver.recv_timeout(Duration::from_secs(120)).unwrap();
}

/// The setting is the whole process's, so the test runs itself again in another.
#[test]
fn faers_global_parallelism_may_be_disabled() {
    const FLAG: &str = "PARETOPROX_TEST_ALONE";
    if std::env::var_os(FLAG).is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let output = alone.env(FLAG, "1").arg("faers_global_parallelism").output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        return assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
    }
    faer::disable_global_parallelism();
    let matrix = Mat::from_fn(80, 80, |i, j| 0.5_f64.powi(i.abs_diff(j) as i32));
    for problem in [
        distances(80).penalize(0, Quadratic::new(&matrix)),
        distances(80).subject_to(AffineSet::new(matrix.subrows(0, 5), 1.0)),
        distances(80).subject_to(AffineSet::new(matrix.subrows(0, 60), 1.0)),
    ] {
        assert_eq!(
            Solver::default().solve(&problem, &[2.0; 80]).unwrap().status,
            Status::Converged
        );
    }
}
