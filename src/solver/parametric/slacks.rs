//! Variables that only pay for breaking one linear row, as in a soft constraint or a hinge that was written
//! out by hand. A model leaves them out (Andersen and Andersen, 1995), and they are found from the others.

use crate::error::Result;
use crate::memory::{filled, push, reserve};
use crate::penalty::Anatomy;

/// A row that a path holds is left within this share of its terms, and needs no slack for that.
const HELD: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(super) struct Slack {
    pub(super) variable: usize,
    pub(super) row: usize,
    /// Its lower bound, and how far the row falls for each unit above that.
    pub(super) floor: f64,
    pub(super) relief: f64,
}

/// They ascend by variable.
#[derive(Default)]
pub(super) struct Slacks(pub(super) Vec<Slack>);

impl Slacks {
    /// Those that the sets and the penalties allow, one for each row. The functions may rule some out.
    pub(super) fn find(anatomy: &Anatomy, n: usize) -> Result<Self> {
        let (rows, mut uses, mut slacks) = (anatomy.rows(), filled(0_usize, n)?, Vec::new());
        (0..rows.count()).flat_map(|k| rows.entries_of(k)).for_each(|(j, _)| uses[j] += 1);
        for row in (0..rows.count()).filter(|&k| !rows.is_equation(k)) {
            let as_slack = |(variable, entry): (usize, f64)| {
                let [floor, ceiling] = anatomy.bounds(variable);
                let is_slack = uses[variable] == 1
                    && entry < 0.0
                    && floor.is_finite()
                    && ceiling == f64::INFINITY
                    && anatomy.terms_at(variable, floor).next().is_none();
                is_slack.then_some(Slack { variable, row, floor, relief: -entry })
            };
            rows.entries_of(row).find_map(as_slack).map_or(Ok(()), |own| push(&mut slacks, own))?;
        }
        slacks.sort_by_key(|slack| slack.variable);
        Ok(Self(slacks))
    }

    /// The x that has these other variables, and the least slacks.
    pub(super) fn complete(&self, anatomy: &Anatomy, others: &[f64]) -> Result<Vec<f64>> {
        let (mut x, mut rest) = (Vec::new(), others.iter());
        reserve(&mut x, others.len() + self.0.len())?;
        for slack in &self.0 {
            x.extend(rest.by_ref().take(slack.variable - x.len()).chain([&slack.floor]));
        }
        x.extend(rest);
        for slack in &self.0 {
            let [excess, size] = anatomy.rows().excess(slack.row, &x);
            if excess > HELD * size {
                x[slack.variable] += excess / slack.relief;
            }
        }
        Ok(x)
    }
}
