//! The catalogue's formulas, flags and fronts, and the default method on all of it.

#[path = "../common/mod.rs"]
mod common;
mod solving;

use std::f64::consts::{PI, SQRT_2};

use approx::relative_eq;
use common::distance;
use paretoprox::catalog::{self, Entry};
use paretoprox::indicators::nondominated;
use paretoprox::{Error, Problem};

const SEED: u64 = 1;

/// A point near the middle of the start box, with no symmetry.
fn sample_point(entry: &Entry) -> Vec<f64> {
    let (lower, upper) = entry.start_box();
    let share = |j: usize| 0.5 + 0.06 * (j as f64).cos();
    (0..lower.len()).map(|j| lower[j] + (upper[j] - lower[j]) * share(j)).collect()
}

fn find(name: &str) -> Entry {
    catalog::find(name).unwrap_or_else(|| panic!("{name} is not in the catalogue"))
}

fn everything() -> Vec<Entry> {
    [catalog::all(), catalog::constrained(), catalog::nonsmooth(), catalog::large()].concat()
}

/// Runs a check on every problem, and lists all that fail it.
fn check_all(check: impl Fn(&Entry) -> Result<(), String>) {
    check_each(&everything(), check);
}

fn check_each(entries: &[Entry], check: impl Fn(&Entry) -> Result<(), String>) {
    let failure = |entry: &Entry| check(entry).err().map(|why| format!("{}: {why}", entry.name()));
    let failures: Vec<String> = entries.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn require(holds: bool, why: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(why()) }
}

/// The objectives and the constraints at `sample_point`, as computed elsewhere.
fn recorded(entry: &Entry) -> Result<Vec<f64>, String> {
    let lines = include_str!("../data/catalog.txt").lines().filter(|line| !line.starts_with('#'));
    let table = Vec::from_iter(lines).join(" ");
    let mut rows = table.split(';').filter_map(|row| row.trim().split_once(' '));
    let (_, row) = rows.find(|&(name, _)| name == entry.name()).ok_or("no row")?;
    Ok(row.replace('|', "").split_whitespace().map(|word| word.parse().unwrap()).collect())
}

fn outputs(problem: &Problem, x: &[f64]) -> Vec<f64> {
    [problem.values(x).unwrap(), problem.constraint_values(x).unwrap()].concat()
}

#[test]
fn values_match_those_computed_elsewhere() {
    check_all(|entry| {
        let expected = recorded(entry)?;
        let found = outputs(&entry.problem(), &sample_point(entry));
        let agree = relative_eq!(found[..], expected[..], max_relative = 1e-12);
        require(agree, || format!("{found:?}, not {expected:?}"))
    });
}

#[test]
fn every_problem_is_found_by_its_name_in_any_case() {
    let entries = everything();
    assert!(catalog::all().len() >= 80);
    for entry in &entries {
        let name = entry.name();
        assert_eq!(find(&name.to_lowercase()).name(), name);
        assert_eq!(find(&name.to_uppercase()).name(), name);
        assert_eq!(entries.iter().filter(|other| other.name() == name).count(), 1);
        assert!(!entry.source().is_empty());
    }
    assert!(catalog::find("").is_none() && catalog::find("JOS").is_none());
}

#[test]
fn the_manual_describes_every_problem() {
    let manual = include_str!("../../docs/catalog.md");
    check_all(|entry| {
        let (n, m) = (entry.problem().num_variables(), entry.problem().num_objectives());
        let scales = if entry.with_variables(20).is_ok() { "*" } else { "" };
        let kind = match (entry.is_convex(), entry.is_multimodal()) {
            (true, _) => "convex",
            (_, true) => "multimodal",
            _ => "nonconvex",
        };
        let row = format!("| {} | {n}{scales} | {m} | {kind} |", entry.name());
        require(manual.contains(&row), || format!("no row starts {row}"))
    });
}

fn passes_the_midpoint_test(entry: &Entry) -> bool {
    let problem = entry.problem();
    let is_below_chord = |pair: &[Vec<f64>], reach: f64| {
        let [a, middle, b] = [0.0, reach / 2.0, reach].map(|t| {
            let x = pair[0].iter().zip(&pair[1]).map(|(from, to)| from + t * (to - from));
            outputs(&problem, &Vec::from_iter(x))
        });
        (0..a.len()).all(|i| 2.0 * middle[i] <= a[i] + b[i] + 1e-12 * (a[i].abs() + b[i].abs()))
    };
    // Short chords find the bumps that long ones pass over.
    let points = entry.starts(10_000.min(500_000 / problem.num_variables()), SEED).unwrap();
    points.windows(2).all(|pair| is_below_chord(pair, 0.9) && is_below_chord(pair, 0.02))
}

#[test]
fn only_the_convex_problems_pass_the_midpoint_test() {
    check_all(|entry| {
        // In many variables, random chords miss the corners where a problem bends down.
        let passes = passes_the_midpoint_test(entry)
            && entry.with_variables(2).iter().all(passes_the_midpoint_test);
        require(passes == entry.is_convex(), || format!("the midpoint test says {passes}"))
    });
}

#[test]
fn problems_scale_or_say_why_not() {
    for entry in everything() {
        let scales = entry.with_variables(20).is_ok();
        for n in [1, 2, 3, 4, 5, 1000] {
            match entry.with_variables(n) {
                Ok(scaled) => {
                    assert_eq!(
                        scaled.problem().jacobian(&sample_point(&scaled)).unwrap().ncols(),
                        n
                    );
                    assert_eq!(scaled.known_front(5), entry.known_front(5));
                }
                Err(error) => {
                    assert!(!scales || n < entry.problem().num_objectives().max(3), "{error}");
                    assert!(error.to_string().contains(entry.name()), "{error}");
                }
            }
        }
        assert!(entry.with_variables(0).is_err() && entry.with_variables(usize::MAX).is_err());
        assert!(entry.starts(usize::MAX, SEED).is_err());
    }
    assert!(matches!(find("JOS1").with_variables(1 << 30), Err(Error::TooLarge { .. })));
    assert!(matches!(find("BK1").with_variables(3), Err(Error::Unsupported { .. })));
}

#[test]
fn known_fronts_satisfy_their_equations() {
    type Residual = fn(&[f64]) -> f64;
    let sphere: Residual = |f| f.iter().map(|v| v * v).sum::<f64>() - 1.0;
    let equations: [(&str, Residual); 28] = [
        ("Truss2D", |f| {
            // Volume times stress is 100·(4 + y²)/y at the height y, which is 2 until a bar is full.
            let y = ((f[1] / 8000.0).powi(2) - 1.0).sqrt().recip().max(2.0);
            f[0] * f[1] * y / (100.0 * (4.0 + y * y)) - 1.0
        }),
        ("ZDT6", |f| f[0] * f[0] + f[1] - 1.0),
        ("UF1", |f| f[0].sqrt() + f[1] - 1.0),
        ("DTLZ4", sphere),
        ("DTLZ2-m4", sphere),
        ("DTLZ6", |f| (2.0 * f[0] * f[0] + f[2] * f[2] - 1.0).hypot(f[0] - f[1])),
        ("DTLZ1-inverted", |f| f.iter().sum::<f64>() - 1.0),
        ("DTLZ1-scaled", |f| f[0] + f[1] / 10.0 + f[2] / 100.0 - 0.5),
        ("Omni-test", |f| f[0].hypot(f[1]) - 2.0),
        ("FF1", |f| f.iter().map(|v| (-(1.0 - v).ln()).sqrt()).sum::<f64>() - 2.0 * SQRT_2),
        ("MMR3", |f| f[0].cbrt() + f[1].cbrt() + 1.0),
        ("JOS4", |f| (f[0] / 1.09).powf(0.25) + (f[0] / 1.09).powi(4) + f[1] / 1.09 - 1.0),
        ("DGO1", |f| {
            f[0] * f[0] + f[1] * f[1] - 2.0 * f[0] * f[1] * 0.7_f64.cos() - 0.7_f64.sin().powi(2)
        }),
        ("JOS1", |f| f[0].sqrt() + f[1].sqrt() - 2.0),
        ("BK1", |f| f[0].sqrt() + f[1].sqrt() - 50_f64.sqrt()),
        ("IKK1", |f| f[0].sqrt() + f[1].sqrt() + f[2] - 20.0),
        ("IM1", |f| f[0] * f[0] / 4.0 + f[1] - 5.0),
        ("MOP2", |f| f.iter().map(|v| (-(1.0 - v).ln()).sqrt()).sum::<f64>() - 2.0),
        ("ZDT1", |f| f[0].sqrt() + f[1] - 1.0),
        ("ZDT2", |f| f[0] * f[0] + f[1] - 1.0),
        ("ZDT3", |f| f[0].sqrt() + f[0] * (10.0 * PI * f[0]).sin() + f[1] - 1.0),
        ("ZDT4", |f| f[0].sqrt() + f[1] - 1.0),
        ("DTLZ1", |f| f.iter().sum::<f64>() - 0.5),
        ("DTLZ2", sphere),
        ("DTLZ2-m5", sphere),
        ("DTLZ3", sphere),
        ("DTLZ5", |f| (2.0 * f[0] * f[0] + f[2] * f[2] - 1.0).hypot(f[0] - f[1])),
        ("DTLZ7", |f| f[..2].iter().fold(f[2] - 6.0, |sum, t| sum + t + t * (3.0 * PI * t).sin())),
    ];
    for (name, residual) in equations {
        for values in find(name).known_front(300).unwrap() {
            assert!(residual(&values).abs() < 1e-12, "{name} at {values:?}");
        }
    }
}

#[test]
fn known_fronts_are_nondominated_and_even() {
    check_all(|entry| {
        let Some(front) = entry.known_front(500) else { return Ok(()) };
        let count = front.len();
        require(count == 1 || (450..=500).contains(&count), || format!("{count} points"))?;
        require(nondominated(&front).unwrap().len() == count, || "dominated points".into())?;

        let scaled = normalized(&front);
        let nearest = |k: usize| {
            let others = (0..count).filter(|&other| other != k);
            others.map(|other| distance(&scaled[k], &scaled[other])).fold(f64::MAX, f64::min)
        };
        let gaps = || (0..count).map(nearest);
        let ratio = gaps().fold(0.0, f64::max) / gaps().fold(f64::MAX, f64::min);
        require(ratio < 4.0, || format!("the gaps differ by a factor of {ratio}"))
    });
}

/// The points, with each objective divided by its range.
fn normalized(points: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let range = |i: usize| {
        let column = || points.iter().map(|point| point[i]);
        (column().fold(f64::MIN, f64::max) - column().fold(f64::MAX, f64::min)).max(1e-9)
    };
    let ranges: Vec<f64> = (0..points[0].len()).map(range).collect();
    points.iter().map(|point| point.iter().zip(&ranges).map(|(v, r)| v / r).collect()).collect()
}

#[test]
fn known_fronts_take_any_count() {
    for entry in everything().iter().filter(|entry| entry.known_front(1).is_some()) {
        for points in 0..8 {
            let front = entry.known_front(points).unwrap();
            assert!((points.min(1)..=points).contains(&front.len()), "{entry:?}, {points}");
        }
    }
    assert_eq!(find("TOI4").known_front(usize::MAX), Some(vec![vec![1.0, 1.0]]));
}

/// The ends are worked out by hand, from the minimiser of each objective.
#[test]
fn known_curves_run_from_end_to_end() {
    let curves = [
        ("JOS1", [0.0, 4.0, 4.0, 0.0]),
        ("JOS1-L1", [0.0, 4.5, 4.8125, 0.4375]),
        ("SD", [7.0, 8.0, 9.0 + 6.0 * SQRT_2, 4.0 * (1.0 + SQRT_2) / 3.0]),
        ("AP2", [-4.0, 1.0, -3.0, 0.0]),
        ("SP1", [0.0, 4.0, 4.0, 0.0]),
        ("VU2", [-5.0, 2.0, -2.0, -7.0]),
        ("Lov1", [0.0, 15.3475, 15.575, 0.0]),
        ("ZDT1", [0.0, 1.0, 1.0, 0.0]),
    ];
    for (name, expected) in curves {
        let ends = find(name).known_front(2).unwrap().concat();
        assert!(distance(&ends, &expected) < 1e-14, "{name}: {ends:?}");
    }
}
