//! The shortest vector in a sum of convex sets and cones, by Wolfe's active-set method.

use crate::common::dot;

/// A convex set or cone, known by the member that reaches farthest in a given direction. For a cone
/// that is one of its rays. The direction 0 gives some member.
pub struct Summand {
    pub is_cone: bool,
    pub farthest: Box<Farthest>,
}

type Farthest = dyn Fn(&[f64]) -> Vec<f64>;

impl Summand {
    /// The multiples of a vector by the numbers from `least` to `most`.
    pub fn segment(vector: Vec<f64>, least: f64, most: f64) -> Self {
        let farthest = move |direction: &[f64]| match dot(direction, &vector) {
            0.0 => scaled(&vector, least.midpoint(most)),
            along => scaled(&vector, if along > 0.0 { most } else { least }),
        };
        Self { is_cone: false, farthest: Box::new(farthest) }
    }

    pub fn ray(vector: Vec<f64>) -> Self {
        Self { is_cone: true, farthest: Box::new(move |_| vector.clone()) }
    }
}

/// The norm √(rᵀH⁻¹r), by the rows of H's Cholesky factor L.
pub struct Metric(Vec<Vec<f64>>);

impl Metric {
    pub fn new(n: usize, hessian: impl Fn(usize, usize) -> f64) -> Self {
        let mut rows: Vec<Vec<f64>> = Vec::new();
        for i in 0..n {
            let mut row = Vec::new();
            for (j, above) in rows.iter().enumerate() {
                row.push((hessian(i, j) - dot(&row, above)) / above[j]);
            }
            let pivot = hessian(i, i) - dot(&row, &row);
            row.push(pivot.max(f64::EPSILON * hessian(i, i)).sqrt());
            rows.push(row);
        }
        Self(rows)
    }

    /// L⁻¹r.
    fn whiten(&self, r: &[f64]) -> Vec<f64> {
        let mut white = Vec::new();
        for (i, row) in self.0.iter().enumerate() {
            white.push((r[i] - dot(&white, row)) / row[i]);
        }
        white
    }

    /// −H⁻¹r, from L⁻¹r.
    fn step(&self, white: &[f64]) -> Vec<f64> {
        let mut step = scaled(white, -1.0);
        for (i, row) in self.0.iter().enumerate().rev() {
            let (earlier, later) = step.split_at_mut(i);
            later[0] /= row[i];
            add(earlier, -later[0], row);
        }
        step
    }
}

/// A member of a summand that is in use.
struct Member {
    summand: usize,
    vector: Vec<f64>,
    white: Vec<f64>,
    share: f64,
}

/// What the search ends with.
pub struct Shortest {
    /// The largest entry of H⁻¹r, for the shortest r.
    pub step: f64,
    /// Each summand's part of r.
    pub parts: Vec<Vec<f64>>,
}

/// Searches `base` + Σ `summands`, until the step is down to `enough` or r is the shortest.
pub fn shortest(base: &[f64], summands: &[Summand], metric: &Metric, enough: f64) -> Shortest {
    let (zero, base) = (vec![0.0; base.len()], metric.whiten(base));
    let member = |summand, vector: Vec<f64>, share| {
        let white = metric.whiten(&vector);
        Member { summand, vector, white, share }
    };
    let sets = (0..summands.len()).filter(|&k| !summands[k].is_cone);
    let mut members: Vec<_> = sets.map(|k| member(k, (summands[k].farthest)(&zero), 1.0)).collect();
    // Summands that rounding made look useful. They are passed over until another one helps.
    let mut useless = Vec::new();
    let mut rounds = 500 + 10 * summands.len();
    loop {
        let direction = metric.step(&total(&base, &members));
        let mut parts = vec![zero.clone(); summands.len()];
        members.iter().for_each(|m| add(&mut parts[m.summand], m.share, &m.vector));
        let offers = (0..summands.len()).filter(|k| !useless.contains(k)).map(|k| {
            let vector = (summands[k].farthest)(&direction);
            let mut change = vector.clone();
            add(&mut change, if summands[k].is_cone { 0.0 } else { -1.0 }, &parts[k]);
            (dot(&change, &direction), k, vector)
        });
        let best = offers.filter(|offer| offer.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
        let step = direction.iter().map(|entry| entry.abs()).max_by(f64::total_cmp).unwrap();
        let Some((_, k, vector)) = best.filter(|_| step > enough && rounds > 0) else {
            return Shortest { step, parts };
        };
        let length = |members: &[Member]| norm(&total(&base, members));
        let before = length(&members);
        members.push(member(k, vector, 0.0));
        while !advance(&base, &mut members, summands) {}
        if length(&members) < before {
            useless.clear();
            rounds -= 1;
        } else {
            useless.push(k);
        }
    }
}

fn total(base: &[f64], members: &[Member]) -> Vec<f64> {
    let mut total = base.to_vec();
    members.iter().for_each(|member| add(&mut total, member.share, &member.white));
    total
}

/// Moves the shares towards the best on their span, and drops those that reach 0. True on arrival.
fn advance(base: &[f64], members: &mut Vec<Member>, summands: &[Summand]) -> bool {
    // A set's shares sum to 1, so its first member gives what the others take.
    let mut firsts = vec![None; summands.len()];
    let (mut trades, mut columns) = (Vec::new(), Vec::new());
    for (taker, member) in members.iter().enumerate() {
        let giver = firsts[member.summand];
        if giver.is_none() && !summands[member.summand].is_cone {
            firsts[member.summand] = Some(taker);
            continue;
        }
        let mut column = member.white.clone();
        giver.inspect(|&giver: &usize| add(&mut column, -1.0, &members[giver].white));
        trades.push((taker, giver));
        columns.push(column);
    }
    let amounts = least_squares(columns, scaled(&total(base, members), -1.0));
    let mut changes = vec![0.0; members.len()];
    for ((taker, giver), amount) in trades.into_iter().zip(amounts) {
        changes[taker] += amount;
        giver.inspect(|&giver| changes[giver] -= amount);
    }
    let shrinking = (0..members.len()).filter(|&k| members[k].share + changes[k] < 0.0);
    let blocking = shrinking.map(|k| (-members[k].share / changes[k], k));
    let blocking = blocking.min_by(|a, b| a.0.total_cmp(&b.0));
    let fraction = blocking.map_or(1.0, |(fraction, _)| fraction);
    members.iter_mut().zip(changes).for_each(|(member, change)| member.share += fraction * change);
    blocking.inspect(|&(_, k)| members[k].share = 0.0);
    members.retain(|member| member.share > 0.0);
    blocking.is_none()
}

/// By modified Gram–Schmidt. A column that depends on earlier ones gets 0.
fn least_squares(mut columns: Vec<Vec<f64>>, target: Vec<f64>) -> Vec<f64> {
    let count = columns.len();
    let lengths: Vec<f64> = columns.iter().map(|column| norm(column)).collect();
    columns.push(target);
    let mut triangle = vec![vec![0.0; count + 1]; count];
    for k in 0..count {
        let (pivot, later) = columns[k..].split_first_mut().unwrap();
        let square = dot(pivot, pivot);
        if square.sqrt() > 1e-13 * lengths[k] {
            for (column, entry) in later.iter_mut().zip(&mut triangle[k][k + 1..]) {
                *entry = dot(pivot, column) / square;
                add(column, -*entry, pivot);
            }
        }
    }
    let mut amounts = vec![0.0; count];
    for k in (0..count).rev() {
        amounts[k] = triangle[k][count] - dot(&triangle[k], &amounts);
    }
    amounts
}

pub fn add(to: &mut [f64], factor: f64, vector: &[f64]) {
    to.iter_mut().zip(vector).for_each(|(to, entry)| *to += factor * entry);
}

pub fn scaled(vector: &[f64], factor: f64) -> Vec<f64> {
    vector.iter().map(|entry| entry * factor).collect()
}

pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// `entries` at their indices, and 0 elsewhere.
pub fn sparse(n: usize, entries: impl IntoIterator<Item = (usize, f64)>) -> Vec<f64> {
    let mut vector = vec![0.0; n];
    entries.into_iter().for_each(|(j, entry)| vector[j] = entry);
    vector
}
