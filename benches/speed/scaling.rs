//! How the cost grows with the variables, the objectives and the threads.

use std::hint::black_box;
use std::time::Instant;

use paretoprox::penalty::L1;
use paretoprox::{Method, Objectives, Problem, Scalar, Solver, Step, Variables, random_starts};

use crate::timing::{header, seconds, show};
use crate::{Outcome, entry};

/// The vectors of length n that an iteration touches for two objectives: x, y, z and two gradients.
const VECTORS: usize = 5;

fn read(data: &[f64]) -> f64 {
    let add = |sums: [f64; 16], chunk: &[f64; 16]| std::array::from_fn(|k| sums[k] + chunk[k]);
    data.as_chunks().0.iter().fold([0.0; 16], add).iter().sum()
}

/// The process's resident memory in bytes, where the system tells it.
fn resident() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>().ok()?)
}

/// The mean over steps 6 to 45 of Algorithm 2 on JOS1-L1. ℓ = 50/n makes them like those at n = 50.
pub fn in_variables() -> Outcome {
    header(&["n", "One iteration", "One read", "Iteration over read", "Over n = 1e6", "Memory"]);
    let mut at_a_million = None;
    for n in [1_000_000, 10_000_000] {
        let entry = entry("JOS1-L1", n)?;
        let (problem, starts) = (entry.problem(), entry.starts(1, 1)?);
        let step = Step::Backtracking { initial: 50.0 / n as f64, factor: 2.0 };
        let (mut iteration, mut memory) = (f64::INFINITY, 0.0_f64);
        for _ in 0..3 {
            let before = resident();
            let mut run =
                Solver::new(Method::Accelerated).step(step).start(&problem, &starts[0])?;
            let mut steps = |count| (0..count).all(|_| run.step() == Ok(None));
            assert!(steps(5));
            let clock = Instant::now();
            assert!(steps(40));
            iteration = iteration.min(clock.elapsed().as_secs_f64() / 40.0);
            memory = memory.max(resident().zip(before).map_or(0.0, |(now, before)| now - before));
        }
        let data = vec![1.0; VECTORS * n];
        let one_read = seconds(|| read(black_box(&data)));
        println!(
            "| {n:e} | {} | {} | {:.1} | {:.1} | {:.0}n numbers |",
            show(iteration),
            show(one_read),
            iteration / one_read,
            iteration / *at_a_million.get_or_insert(iteration),
            memory / (8 * n) as f64,
        );
    }
    Ok(())
}

/// Weighted square distances from random centres.
struct Bowls(Vec<Vec<f64>>);

impl Objectives for Bowls {
    fn num_variables(&self) -> usize {
        self.0[0].len()
    }

    fn num_objectives(&self) -> usize {
        self.0.len()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        for (f, center) in f.iter_mut().zip(&self.0) {
            *f = x.sum(|j, v| (1.1 + center[j]) * (v - center[j]).powi(2));
        }
    }
}

/// The default method in 200 variables, from ten starts among the centres.
pub fn in_objectives() -> Outcome {
    header(&["m", "A solve", "An iteration", "A solve with ℓ1", "An iteration with ℓ1"]);
    let points = |count, seed| random_starts(&[-1.0; 200], &[1.0; 200], count, seed);
    for m in [2, 3, 5, 10, 30, 100] {
        let (bowls, starts) = (Bowls(points(m, 1)?), points(10, 2)?);
        let penalize =
            |problem: Problem<'static>, i| problem.penalize(i, L1::new(0.1 + 0.001 * i as f64));
        let penalized = (0..m).fold(Problem::new(Bowls(bowls.0.clone())), penalize);
        print!("| {m} |");
        for problem in [Problem::new(bowls), penalized] {
            let solve = || Solver::default().solve_many(&problem, &starts);
            let steps =
                solve().into_iter().map(|end| Ok(end?.iterations)).sum::<Outcome<usize>>()?;
            let time = seconds(solve);
            print!(" {} | {} |", show(time / starts.len() as f64), show(time / steps as f64));
        }
        println!();
    }
    Ok(())
}

/// `solve_many` from 1,000 starts of JOS1-L1.
pub fn in_threads() -> Outcome {
    let entry = entry("JOS1-L1", 50)?;
    let (problem, starts) = (entry.problem(), entry.starts(1000, 1)?);
    header(&["Method", "One thread", "Two threads", "Two over one"]);
    for method in [Method::Accelerated, Method::Adaptive] {
        let on = |threads| -> Outcome<f64> {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
            Ok(pool.install(|| seconds(|| Solver::new(method).solve_many(&problem, &starts))))
        };
        let (one, two) = (on(1)?, on(2)?);
        println!("| {method} | {} | {} | {:.2} |", show(one), show(two), two / one);
    }
    Ok(())
}
