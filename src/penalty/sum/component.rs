//! A set of variables whose prox is independent of all others, and the rule that computes it.

use std::sync::Arc;

use super::chain::{Chain, Link};
use super::equation::Equation;
use super::feasibility::Verdict;
use super::part::{Part, Work};
use super::polyhedron::{Newton, Polyhedral};
use super::separable::Separable;
use super::shell::Shell;
use super::splitting::{Splitting, Sum};
use super::{Entry, Weights, feasibility, ordering, rows};
use crate::error::Result;
use crate::memory;
use crate::penalty::operators::Atom;
use crate::penalty::{Ball, Block, LinearRows, Rule};

pub(super) struct Component {
    pub block: Block,
    separable: Arc<Separable>,
    base: Chain,
    /// A ball that the base chain is kept within.
    ball: Option<Ball>,
    /// The chains that only a splitting can add to the base.
    others: Vec<Chain>,
    /// All that couples the variables, if that is several linear constraints.
    rows: Option<LinearRows>,
    /// Whether only linear constraints couple its variables, so that it takes any diagonal metric.
    pub is_polyhedral: bool,
}

/// What a component carries from one prox to the next.
pub(super) enum State {
    Chain { multiplier: f64 },
    Shell(Ball, Shell),
    Flat(Box<Newton>),
    Splitting(Option<Box<Newton>>, Box<Splitting>),
}

impl State {
    pub fn reset(&mut self) {
        match self {
            Self::Chain { multiplier } => *multiplier = 0.0,
            Self::Shell(_, shell) => shell.reset(),
            Self::Flat(newton) => newton.reset(),
            Self::Splitting(newton, splitting) => {
                newton.iter_mut().for_each(|newton| newton.reset());
                splitting.reset();
            }
        }
    }
}

impl Component {
    /// The separable part and the parts are numbered within `block`, and not both empty.
    pub fn new(block: Block, separable: Arc<Separable>, parts: &[Part]) -> Result<Self> {
        let (len, parts) = (block.len(), parts.iter().collect::<Vec<_>>());
        let mut chains = ordering::chains(&separable, &parts, len)?;
        let mut ball = None;
        let outer = parts.iter().enumerate().find_map(|(index, part)| match part.atom() {
            Some(Atom::Ball(ball)) if part.block.as_range() == Some(0..len) => Some((index, ball)),
            _ => None,
        });
        if let Some((index, outer)) = outer.filter(|_| chains.len() > 1) {
            let rest = [&parts[..index], &parts[index + 1..]].concat();
            let inner = ordering::chains(&separable, &rest, len)?;
            if inner.len() == 1 {
                (chains, ball) = (inner, Some(outer.clone()));
            }
        }
        let is_polyhedral = parts.iter().all(|part| rows::is_linear(part));
        let has_part = |chain: &Chain| chain.links.iter().any(|link| matches!(link, Link::Part(_)));
        let has_rows = is_polyhedral && chains.iter().any(has_part);
        let rows = has_rows.then(|| rows::gather(&parts)).transpose()?;
        let base = chains.remove(0);
        Ok(Self { block, separable, base, ball, others: chains, rows, is_polyhedral })
    }

    /// Adds its linear constraints, in the numbering of all the variables.
    pub fn add_rows(&self, rows: &mut LinearRows) -> Result<()> {
        if let Some(equation) = self.equation() {
            let entries = self.block.iter().enumerate().map(|(k, j)| (j, equation.normal.at(k)));
            rows.push(entries, equation.level, equation.is_equation)?;
        }
        self.rows.iter().try_for_each(|own| rows.append(own, |k| self.block.at(k)))
    }

    pub fn rule(&self) -> Rule {
        match self.base.links[..] {
            _ if self.rows.is_some() && !self.others.is_empty() => Rule::ActiveSet,
            _ if !self.others.is_empty() => Rule::Splitting,
            _ if self.ball.is_some() => Rule::Multiplier,
            [Link::Coordinates(_)] => Rule::Coordinatewise,
            [Link::Equation(..)] => Rule::Multiplier,
            [Link::Part(_)] => Rule::Direct,
            _ => Rule::Composition,
        }
    }

    /// Its equation, if that is all that couples its variables.
    #[inline]
    pub fn equation(&self) -> Option<&Equation> {
        match &self.base.links[..] {
            [Link::Equation(_, equation)] if self.ball.is_none() && self.others.is_empty() => {
                Some(equation)
            }
            _ => None,
        }
    }

    /// Whether its sets have a point in common. `parts` are those that it was made from.
    pub fn is_feasible(&self, entries: &[Entry], parts: &[Part]) -> Result<bool> {
        let len = self.block.len();
        for link in &self.base.links {
            if matches!(link, Link::Equation(bounds, equation) if !equation.is_feasible(bounds, len))
            {
                return Ok(false);
            }
        }
        if self.ball.is_none() && self.others.is_empty() {
            return Ok(true);
        }
        let mut work = Work::new(entries, parts, &self.separable, (len, len))?;
        if let Some(rows) = &self.rows {
            let problem = Polyhedral { rows, separable: &self.separable, weights: Weights::ZERO };
            if Newton::new(rows, len)?.prox(problem, &mut memory::zeros(len)?, &mut work.tiles) {
                return Ok(true);
            }
        }
        if let Some(ball) = &self.ball {
            return Ok(Shell::new(len)?.is_feasible(&self.base, ball, &mut work));
        }
        Ok(match feasibility::search(&self.base, &self.others, len, &mut work)? {
            // Flat sets that meet always have multipliers, so one of the two methods finds a point.
            Verdict::Undecided if self.rows.is_some() => {
                self.prox(Weights::ZERO, &mut memory::zeros(len)?, &mut self.state()?, &mut work)
            }
            verdict => verdict != Verdict::Infeasible,
        })
    }

    pub fn state(&self) -> Result<State> {
        let len = self.block.len();
        Ok(match &self.ball {
            Some(ball) => State::Shell(ball.clone(), Shell::new(len)?),
            None if self.others.is_empty() => match &self.rows {
                Some(rows) => State::Flat(Box::new(Newton::new(rows, len)?)),
                None => State::Chain { multiplier: 0.0 },
            },
            None => State::Splitting(
                self.rows.as_ref().map(|rows| Newton::new(rows, len).map(Box::new)).transpose()?,
                Box::new(Splitting::new(self.others.len(), len)?),
            ),
        })
    }

    pub fn prox(
        &self,
        weights: Weights,
        z: &mut [f64],
        state: &mut State,
        work: &mut Work,
    ) -> bool {
        let Self { base, others, separable, .. } = self;
        match state {
            State::Chain { multiplier } => base.prox(weights, z, multiplier, work),
            State::Flat(newton) => match (&self.rows, weights.steps) {
                (Some(rows), Some(_)) => {
                    newton.prox(Polyhedral { rows, separable, weights }, z, &mut work.tiles)
                }
                _ => base.prox(weights, z, &mut 0.0, work),
            },
            State::Shell(ball, shell) => shell.prox(base, ball, weights, z, work),
            State::Splitting(newton, splitting) => {
                if let (Some(newton), Some(rows)) = (newton, &self.rows)
                    && newton.prox(Polyhedral { rows, separable, weights }, z, &mut work.tiles)
                {
                    return true;
                }
                weights.steps.is_none() && splitting.prox(Sum { base, others, weights }, z, work)
            }
        }
    }
}
