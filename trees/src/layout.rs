//! Where the nodes of trees stand in a picture. Every drawing of a tree is laid out here.

/// A label moves this far, in the unit of the widths, to stand straight over a middle child.
const SNAP: f64 = 22.0;

/// The position of one node.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Place {
    /// The middle of its label, from the left edge.
    pub x: f64,
    /// The number of nodes above it.
    pub depth: usize,
    /// The number of nodes below it, on the longest path to a leaf.
    pub height: usize,
    /// The numbers of its children, from the left.
    pub children: Vec<usize>,
}

/// Trees side by side. Each subtree has a column of its own, so no two labels overlap.
///
/// ```
/// // A root over a narrow leaf and a wide one.
/// let layout = mori_trees::Layout::new(&[(2, 10.0), (0, 20.0), (0, 40.0)]);
/// assert_eq!(layout.width, 60.0);
/// assert_eq!(layout.places.iter().map(|place| place.x).collect::<Vec<_>>(), [25.0, 10.0, 40.0]);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Layout {
    /// The place of each node, in the order in which they were given.
    pub places: Vec<Place>,
    /// The width of all the trees together.
    pub width: f64,
}

impl Layout {
    /// Lays out nodes that are given in preorder, each as its number of children and the width
    /// that its label needs.
    pub fn new(nodes: &[(usize, f64)]) -> Self {
        let mut places = vec![Place::default(); nodes.len()];
        // A column is as wide as its label or as its children's columns, whichever is wider.
        let (mut widths, mut below) = (vec![0.0; nodes.len()], vec![0.0; nodes.len()]);
        let mut roots = Vec::new();
        for (node, &(rank, label)) in nodes.iter().enumerate().rev() {
            let children: Vec<_> = roots.drain(roots.len().saturating_sub(rank)..).rev().collect();
            below[node] = children.iter().map(|&child| widths[child]).sum();
            widths[node] = label.max(below[node]);
            let height = children.iter().map(|&child: &usize| places[child].height + 1).max();
            (places[node].height, places[node].children) = (height.unwrap_or(0), children);
            roots.push(node);
        }

        let (mut lefts, mut width) = (vec![0.0; nodes.len()], 0.0);
        for &root in roots.iter().rev() {
            lefts[root] = width;
            width += widths[root];
        }
        for node in 0..nodes.len() {
            let mut left = lefts[node] + (widths[node] - below[node]) / 2.0;
            for child in places[node].children.clone() {
                (lefts[child], places[child].depth) = (left, places[node].depth + 1);
                left += widths[child];
            }
        }
        for node in (0..nodes.len()).rev() {
            let (left, half) = (lefts[node], nodes[node].1 / 2.0);
            let xs = Vec::from_iter(places[node].children.iter().map(|&child| places[child].x));
            let wanted = middle(&xs).unwrap_or(left);
            places[node].x = wanted.max(left + half).min(left + widths[node] - half);
        }
        Self { places, width }
    }
}

/// Halfway between the outer children, or over an inner one that is nearly there.
fn middle(children: &[f64]) -> Option<f64> {
    let [left, inner @ .., right] = children else { return children.first().copied() };
    let halfway = (left + right) / 2.0;
    Some(inner.iter().copied().find(|x| (x - halfway).abs() < SNAP).unwrap_or(halfway))
}
