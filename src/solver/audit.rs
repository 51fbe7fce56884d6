//! The last check before a run ends, for variables whose derivatives at x may hold nowhere else.
//!
//! A term x ln x that is guarded to be 0 at 0 has a slope there which is not that just inside. At
//! 1e-40 its curvature is so great that rounding seems to explain any slope. Either way the
//! test proves nothing, and one Jacobian a little further in shows that.

use super::edges::{MARGIN, just_inside};
use super::iterate::{Iterate, Phase};
use super::linearization::Linearization;
use super::metric::usable;
use super::rounding::{MEMORY, Scales};
use crate::autodiff::AbsNormal;
use crate::error::Result;
use crate::kernels::dot;

/// A change of a slope, over its terms, that no smoothness explains over so short a way.
const JUMP: f64 = 1e-6;
/// A curvature is tried over this many times the move that is noise, and has collapsed if the slope
/// changes by under this share of what it foretells.
const CLEAR: f64 = 1e3;
const COLLAPSED: f64 = 0.01;

/// Whether x is moved, since some of its variables are on or next to an edge.
pub(super) fn leaves_false_edges(iterate: &mut Iterate) -> Result<bool> {
    let edges = false_edges(iterate)?;
    Ok(!edges.is_empty() && iterate.step_inside(&edges, true)?)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Occasion {
    /// The run would end.
    Verdict,
    /// A step on kinks was refused. Where the pieces' slopes all vanish, as in max x_j², steps only
    /// halve x, until the multipliers are noise.
    Setback,
}

/// A variable that has fallen far below its former size passes for 0. Where most of the goal's value
/// is still due to it, it is made 0 and its past is forgotten. Returns whether any is.
pub(super) fn drops_to_zero(iterate: &mut Iterate, occasion: Occasion) -> Result<bool> {
    let share = if occasion == Occasion::Verdict { MEMORY * MEMORY } else { MEMORY };
    let is_faded = |iterate: &Iterate, j: usize| {
        let (x, [lower, upper]) = (iterate.point.x[j], iterate.bounds(j));
        x != 0.0 && x.abs() < share * iterate.metric.largest[j] && (lower..=upper).contains(&0.0)
    };
    let n = iterate.point.x.len();
    if !(0..n).any(|j| is_faded(iterate, j)) || iterate.phase == Phase::Restoration {
        return Ok(false);
    }
    iterate.spare.move_to(&iterate.point.x)?;
    (0..n).for_each(|j| {
        iterate.spare.center[j] = if is_faded(iterate, j) { 0.0 } else { iterate.point.x[j] }
    });
    let is_finite = iterate.oracle.linearize(&mut iterate.spare, None)?;
    let [now, then] = [&iterate.here, &iterate.spare]
        .map(|at| dot(&iterate.weights.goal, &at.values[..iterate.num_objectives()]));
    // A run that has ended next to a value of 0 has nothing to go on to.
    let is_done = then == 0.0 && occasion == Occasion::Verdict;
    if !is_finite || is_done || now - then <= 0.5 * now.abs() {
        return Ok(false);
    }
    iterate.point.x.copy_from_slice(&iterate.spare.center);
    iterate.metric.forget_sizes();
    iterate.subgradient.clear();
    iterate.add_up_penalties();
    Ok(true)
}

/// The variables that are on or next to an edge, each with the length that gives its margin.
fn false_edges(iterate: &mut Iterate) -> Result<Vec<(usize, f64)>> {
    let n = iterate.point.x.len();
    // A way that changes some function was no short one, and shows no pole.
    let has_suspects = probe(iterate, 1.0, true)?;
    let is_near = |k: usize| {
        (iterate.spare.values[k] - iterate.here.values[k]).abs() <= JUMP * size(iterate, k)
    };
    if !has_suspects || !(0..iterate.here.values.len()).all(is_near) && !probe(iterate, 1.0, false)?
    {
        return Ok(Vec::new());
    }

    let jump = |j: usize| {
        let ([rise, way], curvature) = (rise_to_probe(iterate, j)?, iterate.metric.diagonal[j]);
        let least = JUMP * iterate.here.slope(&iterate.weights.all, j)[1];
        let has_jumped = match is_on_bound(iterate, j) {
            true => -rise > least + JUMP * curvature.sqrt() * iterate.size(),
            false => least < rise && rise < COLLAPSED * curvature * way,
        };
        has_jumped.then_some((j, rise / way))
    };
    let mut jumps: Vec<(usize, f64)> = (0..n).filter_map(jump).collect();
    // The metric may overstate a steady curvature, but that of a pole goes on falling.
    if !jumps.iter().all(|&(j, _)| is_on_bound(iterate, j)) && probe(iterate, CLEAR, true)? {
        jumps.retain(|&(j, curvature)| {
            let has_fallen = |[rise, way]: [f64; 2]| rise.abs() < COLLAPSED * curvature * way;
            is_on_bound(iterate, j) || rise_to_probe(iterate, j).is_some_and(has_fallen)
        });
    }
    Ok(jumps.into_iter().filter_map(|(j, _)| Some((j, suspect_length(iterate, j)?))).collect())
}

/// Linearizes with each suspect this many margins further in. Returns false if there is none.
fn probe(iterate: &mut Iterate, margins: f64, seeks_poles: bool) -> Result<bool> {
    let n = iterate.point.x.len();
    let mut is_found = false;
    for j in 0..n {
        if let Some(length) =
            suspect_length(iterate, j).filter(|_| seeks_poles || is_on_bound(iterate, j))
        {
            if !std::mem::replace(&mut is_found, true) {
                iterate.spare.move_to(&iterate.point.x)?;
            }
            iterate.spare.center[j] =
                just_inside(iterate.point.x[j], iterate.anatomy.bounds(j), margins * length);
        }
    }
    if is_found {
        iterate.oracle.linearize(&mut iterate.spare, None)?;
        keep_pieces(iterate)?;
    }
    Ok(is_found)
}

/// Gives the probe the slopes of the pieces that are active at x. The test has seen both sides of their
/// kinks, so a jump from one to another is no edge.
fn keep_pieces(Iterate { oracle, kinks, spare, .. }: &mut Iterate) -> Result<()> {
    if kinks.len() == 0 {
        return Ok(());
    }
    let mut form = AbsNormal::default();
    oracle.cut(&spare.center, &mut form)?;
    if form.switches.len() != kinks.len() {
        return Ok(());
    }
    let own = std::mem::replace(&mut kinks.form, form);
    let outcome = spare.take_active_slopes(kinks);
    kinks.form = own;
    outcome.map(drop)
}

fn is_on_bound(iterate: &Iterate, j: usize) -> bool {
    iterate.anatomy.bounds(j).contains(&iterate.point.x[j])
}

/// The size of a function's value and of its terms.
fn size(Iterate { here, .. }: &Iterate, k: usize) -> f64 {
    here.values[k].abs() + here.gradient_norms[k] * here.center_norm
}

/// How much steeper the way from x gets for a variable that the probe moved, and that way's length.
fn rise_to_probe(iterate: &Iterate, j: usize) -> Option<[f64; 2]> {
    let way = iterate.spare.center[j] - iterate.point.x[j];
    let slope = |at: &Linearization| at.slope(&iterate.weights.all, j)[0];
    (way != 0.0).then(|| [(slope(&iterate.spare) - slope(&iterate.here)) * way.signum(), way.abs()])
}

/// A variable is suspect on a bound, and where only noise parts it from one or from 0.
#[inline(always)]
fn suspect_length(iterate: &Iterate, j: usize) -> Option<f64> {
    let (x, [lower, upper]) = (iterate.point.x[j], iterate.anatomy.bounds(j));
    if x == lower || x == upper {
        let is_trusted =
            lower == upper || iterate.edges.keeps_off(j) || iterate.cusps.binary_search(&j).is_ok();
        return (!is_trusted).then(|| iterate.extent(j));
    }
    let scales = Scales::of(iterate);
    let nearer = |a: f64, b: f64| if a < b { a } else { b };
    let distance = nearer(nearer(x - lower, upper - x), if x > 0.0 { x } else { f64::INFINITY });
    let is_suspect = scales.is_noise(j, distance) && !iterate.anatomy.is_coupled(j);
    is_suspect.then(|| length_by_pole(iterate, j, scales.own_noise(j)))?
}

/// The length of a variable that may be next to a pole, from the noise in its slope.
#[cold]
fn length_by_pole(iterate: &Iterate, j: usize, noise: f64) -> Option<f64> {
    // The move that would change some function, or a linear constraint, by its own size.
    let length_by = |(k, slope): (usize, f64)| usable(size(iterate, k) / slope.abs());
    let natural = iterate.here.column(j).filter_map(length_by).reduce(f64::min)?;
    let natural = natural.min(iterate.metric.range(&iterate.anatomy, j));
    // A flat variable's noise is no short way.
    let way =
        Some(CLEAR * noise / iterate.metric.diagonal[j]).filter(|&way| way < JUMP * natural)?;
    let length = natural.max(way / MARGIN);
    // One that has come back from this margin belongs where it is.
    (iterate.edges.margin(j) < COLLAPSED * MARGIN * length).then_some(length)
}
