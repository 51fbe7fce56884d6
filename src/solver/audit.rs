//! The last check of a certificate, for variables whose derivatives at x may hold nowhere else.
//!
//! A term x ln x that is guarded to be 0 at 0 has a slope there which is not that just inside. At
//! 1e-40 its curvature is so great that rounding seems to explain any slope. Either way the
//! certificate proves nothing, and one Jacobian a little further in shows that.

use super::edge::{MARGIN, just_inside};
use super::linearization::Linearization;
use super::metric::usable;
use super::rounding::Scales;
use super::site::Site;
use crate::error::Result;

/// A change of a slope, over its terms, that no smoothness explains over so short a way.
const JUMP: f64 = 1e-6;
/// A curvature is tried over this many times the move that is noise, and has collapsed if the slope
/// changes by under this share of what it foretells.
const CLEAR: f64 = 1e3;
const COLLAPSED: f64 = 0.01;

/// The variables that are on or next to an edge, each with the length that gives its margin.
pub(super) fn false_edges(site: &mut Site) -> Result<Vec<(usize, f64)>> {
    let n = site.point.x.len();
    // A way that changes some function was no short one, and shows no pole.
    let has_suspects = probe(site, 1.0, true)?;
    let is_near =
        |k: usize| (site.spare.values[k] - site.here.values[k]).abs() <= JUMP * size(site, k);
    if !has_suspects || !(0..site.here.values.len()).all(is_near) && !probe(site, 1.0, false)? {
        return Ok(Vec::new());
    }

    let jump = |j: usize| {
        let ([rise, way], curvature) = (rise_to_probe(site, j)?, site.metric.diagonal[j]);
        let least = JUMP * site.here.slope(&site.weights.all, j)[1];
        let has_jumped = match is_on_bound(site, j) {
            true => -rise > least + JUMP * curvature.sqrt() * site.size(),
            false => least < rise && rise < COLLAPSED * curvature * way,
        };
        has_jumped.then_some((j, rise / way))
    };
    let mut jumps: Vec<(usize, f64)> = (0..n).filter_map(jump).collect();
    // The metric may overstate a steady curvature, but that of a pole goes on falling.
    if !jumps.iter().all(|&(j, _)| is_on_bound(site, j)) && probe(site, CLEAR, true)? {
        jumps.retain(|&(j, curvature)| {
            let has_fallen = |[rise, way]: [f64; 2]| rise.abs() < COLLAPSED * curvature * way;
            is_on_bound(site, j) || rise_to_probe(site, j).is_some_and(has_fallen)
        });
    }
    Ok(jumps.into_iter().filter_map(|(j, _)| Some((j, suspect_length(site, j)?))).collect())
}

/// Linearizes with each suspect this many margins further in. Returns false if there is none.
fn probe(site: &mut Site, margins: f64, seeks_poles: bool) -> Result<bool> {
    let n = site.point.x.len();
    let mut is_found = false;
    for j in 0..n {
        if let Some(length) =
            suspect_length(site, j).filter(|_| seeks_poles || is_on_bound(site, j))
        {
            if !std::mem::replace(&mut is_found, true) {
                site.spare.move_to(&site.point.x)?;
            }
            site.spare.center[j] =
                just_inside(site.point.x[j], site.anatomy.bounds(j), margins * length);
        }
    }
    if is_found {
        site.oracle.linearize(&mut site.spare, None)?;
    }
    Ok(is_found)
}

fn is_on_bound(site: &Site, j: usize) -> bool {
    site.anatomy.bounds(j).contains(&site.point.x[j])
}

/// The size of a function's value and of its terms.
fn size(Site { here, .. }: &Site, k: usize) -> f64 {
    here.values[k].abs() + here.gradient_norms[k] * here.center_norm
}

/// How much steeper the way from x gets for a variable that the probe moved, and that way's length.
fn rise_to_probe(site: &Site, j: usize) -> Option<[f64; 2]> {
    let way = site.spare.center[j] - site.point.x[j];
    let slope = |at: &Linearization| at.slope(&site.weights.all, j)[0];
    (way != 0.0).then(|| [(slope(&site.spare) - slope(&site.here)) * way.signum(), way.abs()])
}

/// A variable is suspect on a bound, and where only noise parts it from one or from 0.
#[inline(always)]
fn suspect_length(site: &Site, j: usize) -> Option<f64> {
    let (x, [lower, upper]) = (site.point.x[j], site.anatomy.bounds(j));
    if x == lower || x == upper {
        let is_trusted =
            lower == upper || site.edges.keeps_off(j) || site.cusps.binary_search(&j).is_ok();
        return (!is_trusted).then(|| site.extent(j));
    }
    let scales = Scales { x: &site.point.x, metric: &site.metric, norm: site.here.center_norm };
    let nearer = |a: f64, b: f64| if a < b { a } else { b };
    let distance = nearer(nearer(x - lower, upper - x), if x > 0.0 { x } else { f64::INFINITY });
    let is_suspect = scales.is_noise(j, distance) && !site.anatomy.is_coupled(j);
    is_suspect.then(|| length_by_pole(site, j, scales.own_noise(j)))?
}

/// The length of a variable that may be next to a pole, from the noise in its slope.
#[cold]
fn length_by_pole(site: &Site, j: usize, noise: f64) -> Option<f64> {
    // The move that would change some function, or a linear constraint, by its own size.
    let length_by = |k: usize| usable(size(site, k) / site.here.gradient(k)[j].abs());
    let natural = (0..site.here.values.len()).filter_map(length_by).reduce(f64::min)?;
    let natural = natural.min(site.metric.range(&site.anatomy, j));
    // A flat variable's noise is no short way.
    let way = Some(CLEAR * noise / site.metric.diagonal[j]).filter(|&way| way < JUMP * natural)?;
    let length = natural.max(way / MARGIN);
    // One that has come back from this margin belongs where it is.
    (site.edges.margin(j) < COLLAPSED * MARGIN * length).then_some(length)
}
