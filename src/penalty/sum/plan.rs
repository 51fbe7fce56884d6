//! Checks the penalties, merges those of one shape, and parts the variables into components.

use std::sync::{Arc, OnceLock};

use super::column::Column;
use super::component::Component;
use super::part::{Function, Part};
use super::separable::Separable;
use super::term::Term;
use super::{Entry, Owner};
use crate::error::{Error, Result, check_index};
use crate::memory;
use crate::penalty::erased::Kind;
use crate::penalty::operators::{Piece, Shape};
use crate::penalty::{Block, Bounds, LinearRows, Numbers};

/// Everything about the weighted sum that does not depend on the weights.
pub(super) struct Plan {
    /// The coordinate-wise terms and the bounds, on all the variables.
    pub separable: Arc<Separable>,
    /// Each set of bounds as it was given, since it binds only its owner's value.
    pub boxes: Vec<OwnedBounds>,
    pub parts: Vec<Part>,
    pub components: Vec<Component>,
    /// The components that hold more than coordinate-wise terms and linear constraints.
    pub coupled: Vec<usize>,
    /// Whether each variable is in one of those. It is empty if none is.
    pub is_coupled: Vec<bool>,
    rows: OnceLock<LinearRows>,
}

pub(super) struct OwnedBounds {
    pub owner: Owner,
    pub block: Block,
    pub bounds: Bounds,
    name: &'static str,
}

/// Coordinate-wise terms of one owner and shape on disjoint blocks, as one term on all variables.
struct Layer {
    owner: Owner,
    shape: Shape,
    weight: Numbers,
    center: Numbers,
}

/// The pieces of all the entries, sorted by kind.
struct Pieces {
    n: usize,
    layers: Vec<Layer>,
    bounds: Bounds,
    boxes: Vec<OwnedBounds>,
    parts: Vec<Part>,
}

impl Plan {
    pub fn new(entries: &[Entry], n: usize, m: usize) -> Result<Self> {
        if !entries.is_empty() {
            // Planning loops over the variables, so refuse at once more than could ever be stored.
            memory::reserve(&mut Vec::<f64>::new(), n)?;
        }
        let bounds = Bounds::new(f64::NEG_INFINITY, f64::INFINITY);
        let mut pieces = Pieces { n, layers: vec![], bounds, boxes: vec![], parts: vec![] };
        for (index, (owner, _)) in entries.iter().enumerate() {
            if let Owner::Objective(i) = *owner {
                check_index("objective", i, m)?;
            }
            pieces.add_entry(entries, index)?;
        }
        let separable = Arc::new(pieces.separable(&(0..n).into())?);
        let mut components = Vec::new();
        for (block, parts) in partition(&pieces.parts, n)? {
            let restricted = if block.len() == n {
                separable.clone()
            } else {
                Arc::new(pieces.separable(&block)?)
            };
            if !(parts.is_empty() && restricted.is_empty()) {
                let component = Component::new(block, restricted, &parts)?;
                if !component.is_feasible(entries, &parts)? {
                    return Err(pieces.infeasible(&component.block, &parts));
                }
                components.push(component);
            }
        }
        let coupled: Vec<usize> =
            (0..components.len()).filter(|&k| !components[k].is_polyhedral).collect();
        let mut is_coupled = memory::filled(false, if coupled.is_empty() { 0 } else { n })?;
        coupled.iter().flat_map(|&k| components[k].block.iter()).for_each(|j| is_coupled[j] = true);
        let Pieces { boxes, parts, .. } = pieces;
        Ok(Self { separable, boxes, parts, components, coupled, is_coupled, rows: OnceLock::new() })
    }

    /// The linear constraints of the components that are not coupled otherwise.
    pub fn rows(&self) -> &LinearRows {
        self.rows.get_or_init(|| {
            let mut rows = LinearRows::default();
            let mut polyhedral = self.components.iter().filter(|part| part.is_polyhedral);
            // Rows that memory cannot hold are left to the prox, which always enforces them.
            let outcome = polyhedral.try_for_each(|component| component.add_rows(&mut rows));
            outcome.map_or_else(|_| LinearRows::default(), |()| rows)
        })
    }
}

impl Pieces {
    fn add_entry(&mut self, entries: &[Entry], index: usize) -> Result<()> {
        let (owner, ref penalty) = entries[index];
        let block = penalty.block(self.n)?;
        let operator = match &penalty.kind {
            Kind::BuiltIn(operator) => operator,
            Kind::Custom(operator) => {
                // Clones of one `Penalty` are one function, so they merge.
                let first = entries.iter().position(|(_, other)| {
                    matches!(&other.kind, Kind::Custom(other) if Arc::ptr_eq(other, operator))
                });
                let function = Function::Custom(first.unwrap_or(index));
                self.add_part(function, &block, (owner, 1.0), "Operator");
                return Ok(());
            }
        };
        let name = operator.name();
        for piece in operator.pieces(block.len())? {
            match piece {
                Piece::Term { .. } | Piece::Penalty(..) | Piece::Within(..)
                    if owner == Owner::Constraint =>
                {
                    let reason = format!("{name} is a penalty, but a constraint must be a set");
                    return Err(Error::Unsupported { reason });
                }
                Piece::Term { shape, weight, center } => {
                    self.add_layer(Layer { owner, shape, weight, center }, &block)?;
                }
                Piece::Bounds(bounds) => {
                    self.add_bounds(OwnedBounds { owner, block: block.clone(), bounds, name })?;
                }
                Piece::Penalty(0.0, _) => {}
                Piece::Penalty(weight, atom) => {
                    self.add_part(Function::Penalty(atom), &block, (owner, weight), name);
                }
                Piece::Within(inner, atom) => {
                    self.add_part(
                        Function::Penalty(atom),
                        &block.select(&inner)?,
                        (owner, 1.0),
                        name,
                    );
                }
                Piece::Set(atom) => self.add_part(Function::Set(atom), &block, (owner, 1.0), name),
            }
        }
        Ok(())
    }

    fn add_layer(&mut self, new: Layer, block: &Block) -> Result<()> {
        let Layer { owner, shape, .. } = new;
        let has_room = |layer: &Layer| {
            (layer.owner, layer.shape) == (owner, shape)
                && block.iter().all(|j| layer.weight.at(j) == 0.0)
        };
        let index = self.layers.iter().position(has_room).unwrap_or_else(|| {
            self.layers.push(Layer { owner, shape, weight: 0.0.into(), center: 0.0.into() });
            self.layers.len() - 1
        });
        self.layers[index].weight.merge(self.n, block, &new.weight, |_, new| new)?;
        self.layers[index].center.merge(self.n, block, &new.center, |_, new| new)
    }

    fn add_bounds(&mut self, new: OwnedBounds) -> Result<()> {
        let Bounds { lower, upper } = &mut self.bounds;
        lower.merge(self.n, &new.block, &new.bounds.lower, f64::max)?;
        upper.merge(self.n, &new.block, &new.bounds.upper, f64::min)?;
        let crossed = new.block.iter().find(|&j| lower.at(j) > upper.at(j));
        let (name, block) = (new.name, new.block.clone());
        self.boxes.push(new);
        let Some(variable) = crossed else { return Ok(()) };
        let (lower, upper) = (lower.at(variable), upper.at(variable));
        let is_plain = |other: &OwnedBounds| {
            other.name == "Bounds" || !other.block.iter().any(|j| j == variable)
        };
        if name == "Bounds" && self.boxes.iter().all(is_plain) {
            return Err(Error::CrossedBounds { variable, lower, upper });
        }
        Err(self.infeasible(&block, &[]))
    }

    fn add_part(
        &mut self,
        function: Function,
        block: &Block,
        share: (Owner, f64),
        name: &'static str,
    ) {
        match self.parts.iter_mut().find(|part| part.block == *block && part.function == function) {
            Some(part) => part.shares.push(share),
            None if block.len() == 0 => {}
            None => {
                self.parts.push(Part { function, block: block.clone(), shares: vec![share], name })
            }
        }
    }

    /// The coordinate-wise terms and bounds of the variables in `block`.
    fn separable(&self, block: &Block) -> Result<Separable> {
        let (len, mut terms) = (block.len(), Vec::new());
        for &Layer { owner, shape, ref weight, ref center } in &self.layers {
            let weight = weight.restricted(block)?;
            if !weight.is_zero() {
                let center = Column::new(&center.restricted(block)?, len)?;
                terms.push(Term { owner, shape, weight: Column::new(&weight, len)?, center });
            }
        }
        let Bounds { lower, upper } = &self.bounds;
        Separable::new(terms, &Bounds::new(lower.restricted(block)?, upper.restricted(block)?), len)
    }

    /// Names the sets that act on `block`, whose indices ascend unless `parts` is empty.
    fn infeasible(&self, block: &Block, parts: &[Part]) -> Error {
        let variables: std::collections::HashSet<usize> = block.iter().collect();
        let boxes = self.boxes.iter().filter(|b| b.block.iter().any(|j| variables.contains(&j)));
        let mut constraints: Vec<String> =
            parts.iter().filter(|part| part.has_domain()).map(|part| part.name.into()).collect();
        for name in boxes.map(|bounds| bounds.name) {
            if !constraints.iter().any(|listed| listed == name) {
                constraints.push(name.into());
            }
        }
        Error::Infeasible { constraints }
    }
}

/// The sets of variables that the parts connect, each with its parts renumbered within it.
///
/// The variables that no part touches form one more set.
fn partition(parts: &[Part], n: usize) -> Result<Vec<(Block, Vec<Part>)>> {
    if parts.is_empty() || parts.iter().any(|part| part.block.len() == n) {
        return Ok(vec![((0..n).into(), parts.to_vec())]);
    }
    // Union-find over the parts, with one more node for the untouched variables.
    let untouched = parts.len();
    let mut parent: Vec<usize> = (0..=untouched).collect();
    let mut toucher = memory::filled(untouched, n)?;
    for (index, part) in parts.iter().enumerate() {
        for j in part.block.iter() {
            if toucher[j] != untouched {
                let other = root(&mut parent, toucher[j]);
                parent[other] = index;
            }
            toucher[j] = index;
        }
    }
    let mut sets: Vec<(Vec<usize>, Vec<Part>)> = Vec::new();
    let mut set_of = vec![None; parent.len()];
    let mut position = memory::filled(0, n)?;
    for j in 0..n {
        let set = *set_of[root(&mut parent, toucher[j])].get_or_insert_with(|| {
            sets.push(Default::default());
            sets.len() - 1
        });
        position[j] = sets[set].0.len();
        sets[set].0.push(j);
    }
    for (index, part) in parts.iter().enumerate() {
        if let Some(set) = set_of[root(&mut parent, index)] {
            sets[set].1.push(Part { block: part.block.renamed(|j| position[j])?, ..part.clone() });
        }
    }
    Ok(sets.into_iter().map(|(variables, parts)| (variables.into(), parts)).collect())
}

fn root(parent: &mut [usize], mut node: usize) -> usize {
    while parent[node] != node {
        parent[node] = parent[parent[node]];
        node = parent[node];
    }
    node
}
