//! Penalties and sets, as the solver is given them, and with their subgradients worked out by hand.
//!
//! An operator that couples variables acts on the first `block` of them, which share a unit.

use std::ops::Range;

use paretoprox::faer::Mat;
use paretoprox::penalty::*;

use crate::common::dot;
use crate::shortest::{Summand, add, norm, scaled, sparse};

/// The subgradients at a point, `slope` + Σ `summands`, and the Hessian away from the kinks.
pub struct Local {
    pub u: Vec<f64>,
    /// A kink or a boundary that is this close counts as reached.
    pub near: f64,
    pub slope: Vec<f64>,
    pub summands: Vec<Summand>,
    pub hessian: Mat<f64>,
}

impl Local {
    /// Adds the function of `offset`, along `axis`, with these slopes on the two sides of 0.
    fn kink(&mut self, axis: Vec<f64>, offset: f64, left: f64, right: f64) {
        if offset.abs() <= self.near {
            self.summands.push(Summand::segment(axis, left, right));
        } else {
            add(&mut self.slope, if offset < 0.0 { left } else { right }, &axis);
        }
    }

    /// Adds `weight`·‖u[group]‖₂.
    fn length(&mut self, group: Range<usize>, weight: f64) {
        let (n, length) = (self.u.len(), norm(&self.u[group.clone()]));
        if length <= self.near {
            let farthest = move |direction: &[f64]| {
                let length = norm(&direction[group.clone()]).max(f64::MIN_POSITIVE);
                sparse(n, group.clone().map(|j| (j, direction[j] / length * weight)))
            };
            return self.summands.push(Summand { is_cone: false, farthest: Box::new(farthest) });
        }
        for i in group.clone() {
            self.slope[i] += weight * self.u[i] / length;
            for j in group.clone() {
                let across = f64::from(i == j) - self.u[i] * self.u[j] / (length * length);
                self.hessian[(i, j)] += weight / length * across;
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    L1,
    ShiftedL1,
    ElasticNet,
    Hinge,
    L2,
    GroupL2,
    TotalVariation,
    LInf,
}

pub const SEPARABLE: [Shape; 4] = [Shape::L1, Shape::ShiftedL1, Shape::ElasticNet, Shape::Hinge];
pub const COUPLED: [Shape; 4] = [Shape::L2, Shape::GroupL2, Shape::TotalVariation, Shape::LInf];

/// A penalty on one objective.
pub struct Charge {
    pub objective: usize,
    pub shape: Shape,
    pub weight: f64,
    pub center: Vec<f64>,
    pub block: usize,
}

impl Charge {
    fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        let size = if self.shape == Shape::GroupL2 { 3 } else { self.block };
        (0..self.block).step_by(size).map(move |j| j..self.block.min(j + size))
    }

    pub fn posed(&self, lengths: &[f64], factor: f64) -> Penalty<'static> {
        let weights: Vec<f64> = lengths.iter().map(|l| self.weight * factor / l).collect();
        let ridges: Vec<f64> = weights.iter().zip(lengths).map(|(w, l)| w / l).collect();
        let center: Vec<f64> = self.center.iter().zip(lengths).map(|(c, l)| c * l).collect();
        let (weight, block) = (weights[0], 0..self.block);
        match self.shape {
            Shape::L1 => L1::new(weights).into(),
            Shape::ShiftedL1 => L1::new(weights).centered_at(center).into(),
            Shape::ElasticNet => ElasticNet::new(weights, ridges).into(),
            Shape::Hinge => Hinge::above(weights, center).into(),
            Shape::L2 => L2::new(weight).on(block),
            Shape::GroupL2 => GroupL2::new(weight, self.groups()).on(block),
            Shape::TotalVariation => TotalVariation::new(weight).on(block),
            Shape::LInf => LInf::new(weight).on(block),
        }
    }

    pub fn value(&self, u: &[f64]) -> f64 {
        let (offsets, block) = (u.iter().zip(&self.center).map(|(u, c)| u - c), &u[..self.block]);
        let value: f64 = match self.shape {
            Shape::L1 => u.iter().map(|u| u.abs()).sum(),
            Shape::ShiftedL1 => offsets.map(f64::abs).sum(),
            Shape::ElasticNet => u.iter().map(|u| u.abs() + u * u / 2.0).sum(),
            Shape::Hinge => offsets.map(|offset| offset.max(0.0)).sum(),
            Shape::L2 | Shape::GroupL2 => self.groups().map(|group| norm(&u[group])).sum(),
            Shape::TotalVariation => block.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum(),
            Shape::LInf => largest_size(block),
        };
        self.weight * value
    }

    /// Adds `share` times this penalty.
    pub fn add_to(&self, local: &mut Local, share: f64) {
        let (u, weight) = (local.u.clone(), share * self.weight);
        let (n, axis) = (u.len(), |j| sparse(u.len(), [(j, 1.0)]));
        match self.shape {
            Shape::L1 => (0..n).for_each(|j| local.kink(axis(j), u[j], -weight, weight)),
            Shape::ShiftedL1 | Shape::Hinge => {
                let left = if self.shape == Shape::Hinge { 0.0 } else { -weight };
                (0..n).for_each(|j| local.kink(axis(j), u[j] - self.center[j], left, weight));
            }
            Shape::ElasticNet => (0..n).for_each(|j| {
                local.kink(axis(j), u[j], -weight, weight);
                local.slope[j] += weight * u[j];
                local.hessian[(j, j)] += weight;
            }),
            Shape::L2 | Shape::GroupL2 => self.groups().for_each(|g| local.length(g, weight)),
            Shape::TotalVariation => (1..self.block).for_each(|j| {
                let difference = sparse(n, [(j - 1, -1.0), (j, 1.0)]);
                local.kink(difference, u[j] - u[j - 1], -weight, weight);
            }),
            Shape::LInf => {
                let top = largest_size(&u[..self.block]) - local.near;
                let corners = (0..self.block).flat_map(|j| [(j, 1.0), (j, -1.0)]);
                let corners: Vec<_> = corners.filter(|&(j, sign)| sign * u[j] >= top).collect();
                let farthest = move |direction: &[f64]| {
                    let reach = |&&(j, sign): &&(usize, f64)| sign * direction[j];
                    let best = corners.iter().max_by(|a, b| reach(a).total_cmp(&reach(b)));
                    sparse(n, best.map(|&(j, sign)| (j, sign * weight)))
                };
                local.summands.push(Summand { is_cone: false, farthest: Box::new(farthest) });
            }
        }
    }
}

pub fn largest_size(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |top, entry| entry.abs().max(top))
}

/// A set that u must lie in.
#[derive(Clone, Debug)]
pub enum Set {
    Bounds { lower: f64, upper: f64 },
    Simplex { total: f64, block: usize },
    Ball { radius: f64, block: usize },
    L1Ball { radius: f64, block: usize },
    HalfSpace { normal: Vec<f64>, level: f64 },
    Affine { normals: Vec<Vec<f64>>, levels: Vec<f64> },
}

impl Set {
    pub fn posed(&self, lengths: &[f64]) -> Penalty<'static> {
        let (length, n) = (lengths[0], lengths.len());
        match *self {
            Self::Bounds { lower, upper } => {
                Bounds::new(scaled(lengths, lower), scaled(lengths, upper)).into()
            }
            Self::Simplex { total, block } => Simplex::new(total * length).on(0..block),
            Self::Ball { radius, block } => Ball::new(radius * length).on(0..block),
            Self::L1Ball { radius, block } => L1Ball::new(radius * length).on(0..block),
            Self::HalfSpace { ref normal, level } => {
                let normal: Vec<f64> = normal.iter().zip(lengths).map(|(a, l)| a / l).collect();
                HalfSpace::new(normal, level).into()
            }
            Self::Affine { ref normals, ref levels } => {
                let matrix = Mat::from_fn(normals.len(), n, |r, j| normals[r][j] / lengths[j]);
                AffineSet::new(matrix, levels.clone()).into()
            }
        }
    }

    /// The inequalities that describe the set near u: how far u is beyond each, and its normal.
    fn walls(&self, u: &[f64]) -> Vec<(f64, Vec<f64>)> {
        let n = u.len();
        let wall = |normal: Vec<f64>, level: f64| ((dot(&normal, u) - level), normal);
        let both =
            |normal: &[f64], level: f64| [1.0, -1.0].map(|s| wall(scaled(normal, s), s * level));
        let floor = |j, lower: f64| wall(sparse(n, [(j, -1.0)]), -lower);
        match *self {
            Self::Bounds { lower, upper } => {
                (0..n).flat_map(|j| [floor(j, lower), wall(sparse(n, [(j, 1.0)]), upper)]).collect()
            }
            Self::Simplex { total, block } => {
                let sum = both(&sparse(n, (0..block).map(|j| (j, 1.0))), total);
                (0..block).map(|j| floor(j, 0.0)).chain(sum).collect()
            }
            Self::Ball { radius, block } => {
                vec![(
                    norm(&u[..block]) - radius,
                    sparse(n, (0..block).map(|j| (j, u[j] / radius))),
                )]
            }
            Self::L1Ball { radius, block } => {
                vec![wall(sparse(n, (0..block).map(|j| (j, u[j].signum()))), radius)]
            }
            Self::HalfSpace { ref normal, level } => vec![wall(normal.clone(), level)],
            Self::Affine { ref normals, ref levels } => normals
                .iter()
                .zip(levels)
                .flat_map(|(normal, &level)| both(normal, level))
                .collect(),
        }
    }

    pub fn excess(&self, u: &[f64]) -> f64 {
        self.walls(u).iter().fold(0.0, |most, wall| wall.0.max(most))
    }

    /// Adds the normal cone.
    pub fn add_to(&self, local: &mut Local) {
        for (_, normal) in self.walls(&local.u).into_iter().filter(|wall| wall.0 >= -local.near) {
            let Self::L1Ball { block, .. } = *self else {
                local.summands.push(Summand::ray(normal));
                continue;
            };
            let zeros: Vec<_> = (0..block).filter(|&j| local.u[j].abs() <= local.near).collect();
            let farthest = move |direction: &[f64]| {
                let mut ray = normal.clone();
                zeros.iter().for_each(|&j| ray[j] = direction[j].signum());
                ray
            };
            local.summands.push(Summand { is_cone: true, farthest: Box::new(farthest) });
        }
    }

    pub fn equations(&self) -> usize {
        match self {
            Self::Simplex { .. } => 1,
            Self::Affine { levels, .. } => levels.len(),
            _ => 0,
        }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Bounds { upper: f64::INFINITY, .. } => "Orthant".into(),
            Self::Affine { levels, .. } => format!("Affine({})", levels.len()),
            _ => format!("{self:?}").split(' ').next().unwrap().into(),
        }
    }
}
