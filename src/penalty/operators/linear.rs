//! Linear equations and inequalities, as the operators hand them to the planner.

use std::hash::Hasher;
use std::sync::Arc;

use super::flat::Flat;
use super::{Block, Numbers};
use crate::error::{Error, Result};
use crate::kernels::power_of_two_below;
use crate::penalty::LinearRows;

/// normalᵀx = level, or ≤ level, scaled so that the normal's largest entry is near 1.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::penalty) struct Linear {
    pub normal: Numbers,
    pub level: f64,
    pub is_equation: bool,
}

impl Linear {
    pub(super) fn equation(normal: &Numbers, level: f64, len: usize, name: &str) -> Result<Self> {
        Self::new(normal, level, true, len, name)
    }

    pub(super) fn new(
        normal: &Numbers,
        level: f64,
        is_equation: bool,
        len: usize,
        name: &str,
    ) -> Result<Self> {
        let largest = normal.given().iter().take(len).fold(0.0, |a: f64, b| a.max(b.abs()));
        let unit = if largest > 0.0 { power_of_two_below(largest) } else { 1.0 };
        let holds_at_zero = level == 0.0 || (level > 0.0 && !is_equation);
        if !holds_at_zero && (largest == 0.0 || (level / unit).is_infinite()) {
            return Err(infeasible(name));
        }
        let (whole, mut scaled) = ((0..len).into(), Numbers::from(0.0));
        scaled.merge(len, &whole, &normal.restricted(&whole)?, |_, entry| entry / unit)?;
        Ok(Self { normal: scaled, level: (level / unit).min(f64::MAX), is_equation })
    }

    fn entries(&self, len: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        (0..len).map(|position| (position, self.normal.at(position)))
    }
}

/// The linear constraints of one operator.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::penalty) enum LinearSet {
    One(Linear),
    Many(Arc<LinearRows>),
    Flat(Arc<Flat>),
}

impl LinearSet {
    /// Adds its rows, on the variables of `block`.
    pub fn add_to(&self, rows: &mut LinearRows, block: &Block) -> Result<()> {
        let own = match self {
            Self::One(linear) => {
                let entries = linear.entries(block.len()).map(|(k, entry)| (block.at(k), entry));
                return rows.push(entries, linear.level, linear.is_equation).map(drop);
            }
            Self::Many(own) => own,
            Self::Flat(flat) => &flat.rows,
        };
        rows.append((own, 0..own.count()), |k| block.at(k))
    }

    /// Hashes enough of it to tell nearly all unequal sets apart.
    pub fn digest(&self, hasher: &mut impl Hasher) {
        let mut add = |number: &f64| hasher.write_u64((number + 0.0).to_bits());
        match self {
            Self::One(linear) => linear.normal.given().iter().chain([&linear.level]).for_each(add),
            Self::Many(rows) => {
                rows.row(0).1.iter().chain([&rows.level(0)]).for_each(&mut add);
                rows.row(0).0.iter().for_each(|&j| add(&f64::from(j)));
            }
            Self::Flat(flat) => flat.rows.row(0).1.iter().for_each(add),
        }
    }
}

pub(super) fn infeasible(name: &str) -> Error {
    Error::Infeasible { constraints: vec![name.into()] }
}
