use super::groups::Groups;
use super::{Atom, Block, BuiltIn, Numbers, Piece};
use crate::error::Result;
use crate::memory;

/// The group lasso, g(x) = Σ_G w_G ‖x_G‖₂, which sets whole groups to zero.
///
/// Groups may overlap, and need not cover the variables. The prox is exact if any two groups are
/// disjoint or nested.
///
/// ```
/// use paretoprox::penalty::GroupL2;
///
/// let ranges = GroupL2::new(2.5, vec![0..2, 2..4]);
/// assert_eq!(ranges.prox(1.0, &[3.0, 4.0, 1.0, 1.0])?, [1.5, 2.0, 0.0, 0.0]);
///
/// let overlapping = GroupL2::new([1.0, 2.0], [vec![0, 2], vec![1, 2]]);
/// assert_eq!(overlapping.value(&[3.0, 0.0, 4.0])?, 13.0);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct GroupL2 {
    weight: Numbers,
    groups: Vec<Block>,
}

impl GroupL2 {
    /// With one weight ≥ 0 for all groups or one for each. A group is a range or a list of indices.
    pub fn new(weight: impl Into<Numbers>, groups: impl IntoIterator<Item: Into<Block>>) -> Self {
        Self { weight: weight.into(), groups: groups.into_iter().map(Into::into).collect() }
    }
}

impl BuiltIn for GroupL2 {
    /// One piece for each layer of disjoint groups. Placing the largest groups first makes the
    /// layers of a tree its levels.
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        self.weight.check_nonnegative("the weight of GroupL2", self.groups.len())?;
        self.groups.iter().try_for_each(|group| group.check(len))?;
        let weighted = self.groups.iter().enumerate().map(|(k, group)| (self.weight.at(k), group));
        let mut left: Vec<_> = weighted.filter(|(w, group)| *w > 0.0 && group.len() > 0).collect();
        left.sort_by_key(|(_, group)| std::cmp::Reverse(group.len()));
        let (mut pieces, mut position) = (Vec::new(), memory::filled(None, len)?);
        while !left.is_empty() {
            let (mut support, mut layer) = (Vec::new(), Vec::new());
            left.retain(|&(weight, group)| {
                let is_free = group.iter().all(|j| position[j].is_none());
                if is_free {
                    group.iter().for_each(|j| position[j] = Some(0));
                    support.extend(group.iter());
                    layer.push((weight, group.clone()));
                }
                !is_free
            });
            support.sort_unstable();
            support.iter().enumerate().for_each(|(place, &j)| position[j] = Some(place));
            if support.len() < len {
                for (_, group) in &mut layer {
                    *group = group.renamed(|j| position[j].unwrap_or(0))?;
                }
            }
            support.iter().for_each(|&j| position[j] = None);
            pieces.push(Piece::Within(support.into(), Atom::Groups(Groups(layer.into()))));
        }
        Ok(pieces)
    }
}
