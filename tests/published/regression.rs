//! The loss of a linear model against the ℓ1 norm of its slopes, on real data in raw units.

use std::time::Instant;

use approx::assert_relative_eq;
use paretoprox::faer::Mat;
use paretoprox::penalty::L1;
use paretoprox::{Front, Problem, Solver};

use crate::folder;

fn read(file: &str) -> String {
    std::fs::read_to_string(folder("PARETOPROX_REGRESSION").join(file)).unwrap()
}

/// The last variable is the intercept.
fn problem(name: &str) -> Problem<'static> {
    let parse = |line: &str| line.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = read(&format!("{name}.txt")).lines().map(parse).collect();
    let (count, n, is_logistic) = (rows.len(), rows[0].len(), name == "cancer");
    let features = Mat::from_fn(count, n, |r, j| if j + 1 < n { rows[r][j] } else { 1.0 });
    let targets: Vec<f64> = rows.iter().map(|row| row[n - 1]).collect();
    let loss = Problem::from_fn(n, 2, move |x, f| {
        f[0] = match is_logistic {
            true => x.sum_rows(&features, |r, v| (v * (1.0 - 2.0 * targets[r])).softplus()),
            false => x.sum_rows(&features, |r, v| (v - targets[r]).powi(2)),
        } / count as f64;
    });
    loss.penalize(1, L1::new(1.0).on(0..n - 1))
}

fn trace(problem: &Problem) -> Front {
    let began = Instant::now();
    let front = Solver::default().front(problem, &vec![0.0; problem.num_variables()], 100).unwrap();
    println!("{front}\nin {:.1?}", began.elapsed());
    assert!(front.len() == 100 && front.is_complete(), "{front}");
    front
}

/// Each reference point lies below the chords and above the tangents. Returns those points.
fn check(name: &str, front: &Front) -> Vec<[f64; 2]> {
    let all: serde_json::Value = serde_json::from_str(&read("fronts.json")).unwrap();
    let known: Vec<[f64; 2]> = serde_json::from_value(all[name].clone()).unwrap();
    for &[loss, norm] in &known {
        for point in front {
            let excess = point.weights[0] * (point.values[0] - loss)
                + point.weights[1] * (point.values[1] - norm);
            assert!(excess <= 1e-7 * point.weights[0] * loss, "{point:?} is above {loss}, {norm}");
        }
        let values = front.values();
        let pair = values.windows(2).find(|pair| pair[1][1] <= norm).unwrap();
        let share = (norm - pair[1][1]) / (pair[0][1] - pair[1][1]);
        assert!(share <= 1.0 + 1e-5, "the front stops short of the norm {norm}");
        assert!(loss <= (pair[1][0] + share * (pair[0][0] - pair[1][0])) * (1.0 + 1e-7));
    }
    known
}

#[test]
#[ignore = "needs PARETOPROX_REGRESSION"]
fn the_diabetes_front_goes_through_its_reference_points() {
    let front = trace(&problem("diabetes"));
    let known = check("diabetes", &front);
    assert_relative_eq!(front.values()[0], &known[14][..], max_relative = 1e-4);
    assert!(front.open_ends().is_empty());

    // The deepest that a much denser front lies below the chords is a gap that truly exists.
    let dense = Solver::default().front(&problem("diabetes"), &[0.0; 11], 3000).unwrap();
    let values = front.values();
    let spans = [values[99][0] - values[0][0], values[0][1] - values[99][1]];
    let depth = |point: &[f64]| {
        let pair = values.windows(2).find(|pair| pair[1][0] >= point[0])?;
        let from = |to: &[f64]| [0, 1].map(|i| (to[i] - pair[0][i]) / spans[i]);
        let ([a, b], [u, v]) = (from(pair[1]), from(point));
        Some((b * u - a * v) / a.hypot(b))
    };
    let gap = dense.values().into_iter().filter_map(depth).fold(0.0, f64::max);
    println!("a gap of {gap:.1e}");
    assert!((gap..5.0 * gap).contains(&front.error_bound().unwrap()), "{gap}");
}

#[test]
#[ignore = "needs PARETOPROX_REGRESSION"]
fn separable_classes_leave_an_open_end_unless_the_norm_is_limited() {
    let open = trace(&problem("cancer"));
    check("cancer", &open);
    assert_eq!(open.open_ends(), [0]);
    let limited = trace(&problem("cancer").limit(1, 321.0));
    check("cancer", &limited);
    assert_relative_eq!(limited.values()[0][1], 321.0, max_relative = 1e-7);
    assert!(limited.open_ends().is_empty() && limited.error_bound().unwrap() < 2e-3);
}
