//! Reductions whose terms have kinks, in the passes that mind those.
//!
//! To be cut, such a reduction is written out on the tape, term by term. To be mixed, it is swept as
//! any other is, and each term is told its shares.

use super::dual::Term;
use super::kinks::probe::{Session, take_contact};
use super::kinks::{Contact, Mode, Shape, Side, Switch};
use super::matrix::{LinearMap, rows_of};
use super::recording::with_log;
use super::scalar::{Scalar, side_of};
use super::sealed::STRAIGHT;
use super::tape::Input;
use crate::error::Result;
use crate::memory::{copy_of, push};
use crate::sparse::SparseRows;

/// A term, from its number and its arguments.
pub(super) type AnyTerm<'t> = &'t dyn Fn(usize, &[Term]) -> Term;

/// Where the terms' arguments come from.
pub(super) enum Arguments<'a, S> {
    /// It appends those of one term.
    Listed { count: usize, list: &'a dyn Fn(usize, &mut Vec<S>) },
    /// The entries of Ax.
    Rows { matrix: &'a dyn LinearMap, x: &'a [f64] },
}

/// The reduction at this position of a recording.
#[derive(Clone, Copy)]
pub(super) struct Reduction {
    pub(super) stamp: u32,
    pub(super) position: usize,
}

impl Reduction {
    /// Its result by `sweep`, and whether that must still be [unrolled](Self::unroll).
    pub(super) fn sweep<S: Scalar>(self, term: AnyTerm, sweep: &dyn Fn(AnyTerm) -> S) -> (S, bool) {
        let found = with_log(self.stamp, |log| {
            let place = log.reductions.binary_search_by_key(&self.position, |own| own.0).ok();
            let starts = log.reductions[place.filter(|_| log.mode == Mode::Mix)?].1.clone();
            let shares = copy_of(&log.shares[starts[0]..starts[starts.len() - 1]]);
            Some((starts, log.keep(shares)))
        });
        if let Some((starts, shares)) = found.flatten() {
            let session = Session::begin(Some(shares));
            let mixed = |t: usize, arguments: &[Term]| {
                session.enter(starts.get(t).map_or(0, |start| start - starts[0]), None);
                term(t, arguments)
            };
            return (sweep(&mixed), false);
        }
        take_contact();
        let total = sweep(term);
        let is_cut = with_log(self.stamp, |log| log.mode == Mode::Cut) == Some(true);
        (total, is_cut && take_contact() > Contact::None && !total.is_constant())
    }

    /// The same `total` as a function of the variables and of its own switches.
    pub(super) fn unroll<S: Scalar>(
        self,
        total: S,
        term: AnyTerm,
        arguments: Arguments<S>,
    ) -> Result<S> {
        let (count, rows) = match arguments {
            Arguments::Listed { count, .. } => (count, SparseRows::default()),
            Arguments::Rows { matrix, .. } => (matrix.dimensions().0, rows_of(matrix)?),
        };
        let mut total = total.chained(total.value(), || 0.0, |_| STRAIGHT);
        let (mut starts, mut inputs, mut jets) = (Vec::new(), Vec::new(), Jets::default());
        let num_switches = || with_log(self.stamp, |log| log.switches.len()).unwrap_or(0);
        let session = Session::begin(None);
        for t in 0..count {
            inputs.clear();
            match arguments {
                Arguments::Listed { list, .. } => list(t, &mut inputs),
                Arguments::Rows { x, .. } => {
                    let [value] = rows.sums(t, x, |a, x| [a * x]);
                    let sides = [Side { value, slope: 1.0, source: None }, Side::ZERO];
                    inputs.push(self.cut(Switch { shape: Shape::Linear, value, sides }));
                }
            }
            push(&mut starts, num_switches())?;
            let own = jets.find(&session, &inputs, &|arguments| term(t, arguments));
            for (k, switch) in jets.switches[..own].iter().enumerate() {
                let side = |s: usize| {
                    let slopes = jets.switches[k..].iter().step_by(own).map(|at| at.sides[s].slope);
                    side_of(combination(switch.sides[s].value, &inputs, slopes))
                };
                let sides = [side(0), side(1)];
                inputs.push(self.cut(Switch { sides, ..*switch }));
            }
            total += combination(-0.0, &inputs, jets.slopes.iter().copied());
        }
        push(&mut starts, num_switches())?;
        with_log(self.stamp, |log| {
            log.reductions.push((self.position, starts));
            log.matrices.push(rows);
        });
        Ok(total)
    }

    fn cut<S: Scalar>(self, switch: Switch) -> S {
        let index = with_log(self.stamp, |log| log.cut(switch)).unwrap_or(0);
        S::seeded(switch.value, Input::new(self.stamp, index))
    }
}

/// The derivatives of one term: by each of its arguments, and then by each of its switches.
#[derive(Default)]
struct Jets {
    slopes: Vec<f64>,
    /// All of its switches for each of those.
    switches: Vec<Switch>,
    arguments: Vec<Term>,
}

impl Jets {
    /// Returns the number of switches.
    fn find<S: Scalar>(
        &mut self,
        session: &Session,
        inputs: &[S],
        term: &dyn Fn(&[Term]) -> Term,
    ) -> usize {
        self.slopes.clear();
        self.switches.clear();
        let mut count = 0;
        while self.slopes.len() < inputs.len() + count {
            let by = self.slopes.len();
            let argument = |(k, input): (usize, &S)| Term::argument(input.value(), k == by, false);
            self.arguments.clear();
            self.arguments.extend(inputs.iter().enumerate().map(argument));
            session.enter(0, by.checked_sub(inputs.len()));
            self.slopes.push(term(&self.arguments).jet(1)[1]);
            session.collect(&mut self.switches);
            count = if by == 0 { self.switches.len() } else { count };
        }
        count
    }
}

/// The number of this value that has these slopes by the inputs.
fn combination<S: Scalar>(value: f64, inputs: &[S], slopes: impl Iterator<Item = f64>) -> S {
    let parts = inputs.iter().zip(slopes).filter(|(_, slope)| *slope != 0.0);
    parts.fold(S::from(value), |sum, (input, slope)| {
        sum + input.chained(-0.0, || slope, |_| STRAIGHT)
    })
}
